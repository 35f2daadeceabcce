package noise

import (
	"context"
	"errors"
	"fmt"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A Step lists the draws from the unit ball that one perturbation of a model needs.
type Step struct {
	Seed    uint64 `json:"seed,string"`
	Draw    uint64 `json:"draw"`
	Method  string `json:"method"`
	Workers int    `json:"workers"`
	Reuse   uint64 `json:"reuse"` // how many steps a [Pool] keeps a draw for
	// Whole has each draw finished before it is read, which costs the memory to hold it.
	Whole    bool     `json:"whole"`
	Matrices []Matrix `json:"matrices"` // best given the largest first
}

// A Matrix is the name and the size of a draw, and the type of the weights that it is for.
type Matrix struct {
	Name string      `json:"name"`
	Rows int         `json:"rows"`
	Cols int         `json:"cols"`
	Type scalar.Type `json:"dtype"`
}

// EntrySize returns the bytes in an entry of the draw for weights of a type. The short types
// get a float32 draw, whose rounding is far below their own.
func EntrySize(weights scalar.Type) int { return max(4, weights.Size()) }

func (m Matrix) noiseSize() int { return EntrySize(m.Type) }

func (m Matrix) noiseBytes() float64 {
	return float64(m.Rows) * float64(m.Cols) * float64(m.noiseSize())
}

// A Source makes a step's draws in the background, a little ahead of its reader. So the
// cores stay busy while the reader adds them to the weights, and the memory follows the
// largest matrix, however many there are.
type Source struct {
	step Step
	stop context.CancelFunc

	// The producer lends one piece at a time, and reuses its memory once it is returned.
	lent     chan piece
	returned chan struct{}
	err      error // the producer's; set before lent is closed
	current  piece // what the reader has yet to use of the last one
}

// A piece is a run of a matrix's entries, row by row.
type piece struct {
	matrix, first int
	noise         []byte
}

// Start begins to draw, from the matrix with the given index on. Close must follow,
// before the memory serves another.
func Start(ctx context.Context, step Step, first int, memory *Memory) (*Source, error) {
	if _, err := method.Find(method.Perturb, step.Method); err != nil {
		return nil, err
	}
	step.Workers = parallel.Workers(step.Workers)
	s := &Source{step: step, lent: make(chan piece), returned: make(chan struct{}, 1)}
	ctx, s.stop = context.WithCancel(ctx)
	go func() {
		s.err = s.produce(ctx, memory, first)
		close(s.lent)
	}()
	return s, nil
}

// Close stops the drawing, and waits until it has stopped.
func (s *Source) Close() {
	s.stop()
	for range s.lent {
		continue
	}
}

// Read passes count entries of a matrix's draw to use, from entry first on, in one or more
// runs. They are float64 for F64 weights, and otherwise float32. Each call must begin at
// or after the end of the one before.
func (s *Source) Read(matrix, first, count int, use func(noise []byte) error) error {
	size := s.step.Matrices[matrix].noiseSize()
	for end := first + count; first < end; {
		if err := s.borrow(); err != nil {
			return err
		}
		p := &s.current
		if p.matrix > matrix || p.matrix == matrix && p.first > first {
			return errors.New("the draws were read out of order")
		}
		held := len(p.noise) / s.step.Matrices[p.matrix].noiseSize()
		if p.matrix < matrix || p.first+held <= first {
			s.giveBack()
			continue
		}
		last := min(end, p.first+held)
		if err := use(p.noise[(first-p.first)*size : (last-p.first)*size]); err != nil {
			return err
		}
		first = last
		if last == p.first+held {
			s.giveBack()
		}
	}
	return nil
}

// borrow waits for a piece, unless the reader still has one.
func (s *Source) borrow() error {
	if s.current.noise != nil {
		return nil
	}
	next, ok := <-s.lent
	if !ok && s.err == nil {
		return errors.New("the draws were read past their end")
	}
	if !ok {
		return s.err
	}
	s.current = next
	return nil
}

func (s *Source) giveBack() {
	s.current = piece{}
	s.returned <- struct{}{}
}

// lend returns once the reader has finished with the piece.
func (s *Source) lend(ctx context.Context, p piece) error {
	if len(p.noise) == 0 {
		return nil
	}
	select {
	case s.lent <- p:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case <-s.returned:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

const (
	// sideBySideBytes is the most memory for the draws that are made at one time, one on each core.
	sideBySideBytes = 48 << 20
	// sharedWork, in units of work, is the least that repays putting all cores on one draw.
	sharedWork = 1 << 28
)

// work is about proportional to the time of a draw.
func (m Matrix) work() float64 {
	return float64(min(m.Rows, m.Cols)) * float64(m.Rows) * float64(m.Cols)
}

// produce gives all cores to each of the leading large matrices. It draws the others side by
// side, since a small draw cannot keep several cores busy.
func (s *Source) produce(ctx context.Context, memory *Memory, first int) error {
	matrices, workers := s.step.Matrices, s.step.Workers
	small, laterWork := len(matrices), 0.0
	for ; small > first; small-- {
		m := matrices[small-1]
		if m.noiseBytes()*float64(workers) > sideBySideBytes {
			break
		}
		laterWork += m.work()
	}
	// Nor does a matrix go beside others that would be finished long before it.
	for ; small < len(matrices); small++ {
		work := matrices[small].work()
		if work < sharedWork || work*float64(workers) <= laterWork {
			break
		}
		laterWork -= work
	}
	if err := s.produceInTurn(ctx, memory, first, small); err != nil {
		return err
	}
	return s.produceSideBySide(ctx, memory, small)
}

func (s *Source) produceInTurn(ctx context.Context, memory *Memory, first, end int) error {
	if first == end {
		return nil
	}
	b := memory.bench(s.step.Workers, 0)

	// A tall matrix can be made in slabs, at the cost of making its normals twice. That
	// saves nothing if room is needed anyway for a wide one as large.
	heldBytes := float64(sideBySideBytes)
	for _, m := range s.step.Matrices[first:end] {
		if m.Rows <= m.Cols || s.step.Whole {
			heldBytes = max(heldBytes, m.noiseBytes())
		}
	}
	for i := first; i < end; i++ {
		m, done := s.step.Matrices[i], 0
		err := s.draw(ctx, b, m, m.noiseBytes() > heldBytes, func(noise []byte) error {
			p := piece{i, done, noise}
			done += len(noise) / m.noiseSize()
			return s.lend(ctx, p)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) produceSideBySide(ctx context.Context, memory *Memory, first int) error {
	count := len(s.step.Matrices) - first
	if count == 0 {
		return nil
	}
	plan := parallel.Plan{Count: count, Batch: 1, Lanes: min(count, s.step.Workers)}
	benches := make([]*Bench, plan.Lanes)
	finished := make([]piece, plan.Lanes)
	for lane := range benches {
		benches[lane] = memory.bench(1, lane)
	}
	draw := func(ctx context.Context, lane, k, _ int) error {
		return s.draw(ctx, benches[lane], s.step.Matrices[first+k], false, func(noise []byte) error {
			finished[lane] = piece{first + k, 0, noise}
			return nil
		})
	}
	return plan.Run(ctx, draw, func(lane, _ int) error { return s.lend(ctx, finished[lane]) })
}

// Memory is what one Source after another draws in, which spares each step the page faults of new memory.
type Memory struct {
	benches map[[2]int]*Bench // by workers and lane
}

func (m *Memory) bench(workers, lane int) *Bench {
	key := [2]int{workers, lane}
	if m.benches == nil {
		m.benches = map[[2]int]*Bench{}
	}
	if m.benches[key] == nil {
		m.benches[key] = NewBench(workers)
	}
	return m.benches[key]
}

func (s *Source) draw(ctx context.Context, b *Bench, m Matrix, inSlabs bool, emit func([]byte) error) error {
	if err := b.Draw(ctx, s.step, m, inSlabs, emit); err != nil {
		return fmt.Errorf("tensor %.200q: %w", m.Name, err)
	}
	return nil
}
