package main

import "fmt"

// Five rows of the tile use Winograd's identity. The other three keep the multipliers busy
// while the adders work. No other share was as fast on Zen 4.
var (
	pairedRows = []int{0, 1, 3, 4, 6}
	plainRows  = []int{2, 5, 7}
)

// writeWinograd emits the two functions of a dense.winograd, whose comment states their contract.
func (t x86Tile) writeWinograd(l *listing) {
	arguments := fmt.Sprintf("k int, a, b, c *float%d, ldc int, ahead *float%[1]d, alpha float%[1]d, add bool, "+
		"xi, eta *float%[1]d", t.bits)
	sumsAt := (49 + t.size + 7) &^ 7
	l.function(fmt.Sprint("winogradFloat", t.bits), arguments, sumsAt+16)
	t.begin(l)
	l.op("MOVQ xi+%d(FP), R9", sumsAt)
	l.op("MOVQ eta+%d(FP), R10", sumsAt+8)
	for _, row := range pairedRows {
		for v := range t.vectors {
			l.op("VSUBP%s %d(R10), %s, %[3]s", t.suffix(), v*t.vectorBytes, t.sum(row, v))
			l.op("VSUBP%s.BCST %d(R9), %s, %[3]s", t.suffix(), row*t.size, t.sum(row, v))
		}
	}
	t.loop(l, t.pairedSteps)
	t.writePairSums(l)
}

// pairedSteps is steps for an even n. Two rows of B take six registers, which leaves two for the sums.
// Each instruction broadcasts its own entry of A: with those in registers, the identity gains almost nothing.
func (t x86Tile) pairedSteps(l *listing, n int) {
	stepA, stepB := t.rows*t.size, t.vectors*t.vectorBytes
	first, second := t.reg(t.registers-2), t.reg(t.registers-1)
	for p := 0; p < n; p += 2 {
		entryOfA := func(half, row int) int { return (p+half)*stepA + row*t.size }
		for v := range 2 * t.vectors {
			l.op("VMOVUP%s %d(BX), %s", t.suffix(), p*stepB+v*t.vectorBytes, t.rowOfB(v))
		}
		var plain []string
		for half := range 2 {
			for _, row := range plainRows {
				for v := range t.vectors {
					b := t.rowOfB(half*t.vectors + v)
					plain = append(plain, fmt.Sprintf("VFMADD231P%s.BCST %d(AX), %s, %s",
						t.suffix(), entryOfA(half, row), b, t.sum(row, v)))
				}
			}
		}
		// The plain products are spread evenly among the paired ones, and so are the prefetches.
		products := len(pairedRows) * t.vectors
		for i := range products {
			for _, instruction := range plain[i*len(plain)/products : (i+1)*len(plain)/products] {
				l.op("%s", instruction)
			}
			row, v := pairedRows[i/t.vectors], i%t.vectors
			l.op("VADDP%s.BCST %d(AX), %s, %s", t.suffix(), entryOfA(0, row), t.rowOfB(t.vectors+v), first)
			l.op("VADDP%s.BCST %d(AX), %s, %s", t.suffix(), entryOfA(1, row), t.rowOfB(v), second)
			l.op("VFMADD231P%s %s, %s, %s", t.suffix(), first, second, t.sum(row, v))
			if offset := i / 2 * cacheLine; i%2 == 0 && offset < 2*stepB {
				l.op("PREFETCHT0 %d(BX)", (p+prefetchSteps)*stepB+offset)
			}
		}
		for offset := 0; offset < 2*stepA; offset += cacheLine {
			l.op("PREFETCHT0 %d(AX)", (p+prefetchSteps)*stepA+offset)
		}
	}
	t.advance(l, n)
}

func (t x86Tile) writePairSums(l *listing) {
	l.function(fmt.Sprint("pairSumsFloat", t.bits), fmt.Sprintf("k int, b, eta *float%d", t.bits), 24)
	l.op("MOVQ k+0(FP), CX")
	l.op("MOVQ b+8(FP), BX")
	l.op("MOVQ eta+16(FP), DI")
	stepB := t.vectors * t.vectorBytes
	for v := range t.vectors {
		l.op("VMOVUP%s %d(DI), %s", t.suffix(), v*t.vectorBytes, t.reg(v))
	}
	l.label("loop")
	l.op("SUBQ $%d, CX", unroll)
	l.op("JLT finish")
	for p := 0; p < unroll; p += 2 {
		for v := range t.vectors {
			at := p*stepB + v*t.vectorBytes
			l.op("VMOVUP%s %d(BX), %s", t.suffix(), at, t.reg(t.vectors))
			l.op("VFMADD231P%s %d(BX), %s, %s", t.suffix(), at+stepB, t.reg(t.vectors), t.reg(v))
		}
	}
	l.op("ADDQ $%d, BX", unroll*stepB)
	l.op("JMP loop")
	l.label("finish")
	for v := range t.vectors {
		l.op("VMOVUP%s %s, %d(DI)", t.suffix(), t.reg(v), v*t.vectorBytes)
	}
	l.op("VZEROUPPER")
	l.op("RET")
}

// writeCPUID emits dense.cpuid, for the vendor and the family, which package cpu does not give.
func writeCPUID(l *listing) {
	l.function("cpuid", "leaf uint64, registers *[4]uint32", 16)
	l.op("MOVQ leaf+0(FP), AX")
	l.op("XORL CX, CX")
	l.op("CPUID")
	l.op("MOVQ registers+8(FP), DI")
	for i, register := range []string{"AX", "BX", "DX", "CX"} { // in which order the last three spell the vendor
		l.op("MOVL %s, %d(DI)", register, 4*i)
	}
	l.op("RET")
}
