package ensemble

// flops estimates the arithmetic of one draw.
func (s *Spec) flops(kind Kind) float64 {
	n, m := s.wide()
	rows := float64(n * s.parts())
	whiten := func(cols int) float64 { return rows * rows * (2*float64(cols) + rows/3) }
	frame := whiten(m)
	if !wellConditioned(n, m) {
		frame *= 2
	}
	switch kind {
	case Uniform:
		return whiten(m) + rows*rows*float64(n)/3
	case Frame:
		return frame
	default:
		return frame + 2*whiten(n) + rows*rows*float64(n+2*m)
	}
}

// WorkBytes estimates the memory that a draw needs besides its result, whose
// reals take size bytes each.
func (s *Spec) WorkBytes(kind Kind, size, workers int) float64 {
	n, m := s.wide()
	if !s.single(kind) {
		size = 8
	}
	rows := float64(n * s.parts())
	squares := 1.5 // the Gram matrix and its packed factor
	if kind == Spectrum {
		squares = 3.5 // U, and U·Σ·Uᵀ packed
	}
	const slab = 512 // columns in a packed block, at most
	elements := squares*rows*rows + rows*float64(min(slab, m)*(3+2*workers))
	if s.Complex {
		elements += 2 * float64(m) // for interleave
	}
	return elements * float64(size)
}

// Nanos estimates the time of a draw on one core: a fixed cost, 8 ns for each normal, and 50 flops a nanosecond.
// It only sizes batches, so it can be rough.
func (s *Spec) Nanos(kind Kind) float64 { return 200 + 8*float64(s.Len()) + s.flops(kind)/50 }

// NormalsBytes is WorkBytes for [Normals].
func (s *Spec) NormalsBytes() float64 { return 8 * float64(s.parts()-1) * float64(s.Cols) }

// ScratchBytes estimates the memory that [Pipe] needs in place of a result.
func (s *Spec) ScratchBytes(kind Kind, size, workers int) float64 {
	if s.streams(kind) {
		n, _ := s.wide()
		return 2 * float64(n) * float64(slabCols(n, workers)+4*tileCols) * float64(size)
	}
	return float64(s.Len()) * float64(size)
}
