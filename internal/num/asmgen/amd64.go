package main

import "fmt"

const (
	cacheLine = 64
	unroll    = 4
	// prefetchSteps is how far ahead of their use A and B are fetched from L2.
	prefetchSteps = 12
)

// An x86Tile is a kernel that keeps rows × vectors accumulators in registers.
// The next registers hold one row of B, and the rest broadcast entries of A.
type x86Tile struct {
	element
	name          string
	register      string // Y or Z
	registers     int
	vectorBytes   int
	rows, vectors int
}

func writeAMD64(l *listing) {
	for _, e := range elements {
		avx512 := x86Tile{e, "avx512", "Z", 32, 64, 8, 3}
		avx512.write(l)
		avx512.writeWinograd(l)
		x86Tile{e, "avx2", "Y", 16, 32, 6, 2}.write(l)
	}
	writeCPUID(l)
}

func (t x86Tile) reg(i int) string      { return fmt.Sprintf("%s%d", t.register, i) }
func (t x86Tile) sum(row, v int) string { return t.reg(row*t.vectors + v) }
func (t x86Tile) rowOfB(v int) string   { return t.reg(t.rows*t.vectors + v) }

func (t x86Tile) entryOfA(row int) string {
	first := (t.rows + 1) * t.vectors
	return t.reg(first + row%(t.registers-first))
}

// suffix completes a mnemonic: D for double, S for single.
func (t x86Tile) suffix() string { return map[int]string{64: "D", 32: "S"}[t.bits] }

func (t x86Tile) write(l *listing) {
	l.kernel(fmt.Sprintf("%sFloat%d", t.name, t.bits), t.element)
	t.begin(l)
	t.loop(l, t.steps)
}

// loop takes the steps, as many as it can by unrolled, and then stores the tile.
func (t x86Tile) loop(l *listing, unrolled func(l *listing, n int)) {
	l.label("unrolled")
	l.op("CMPQ CX, $%d", unroll)
	l.op("JLT single")
	l.op("PREFETCHT1 (R8)")
	l.op("ADDQ $%d, R8", cacheLine)
	unrolled(l, unroll)
	l.op("JMP unrolled")

	l.label("single")
	l.op("TESTQ CX, CX")
	l.op("JZ finish")
	t.steps(l, 1)
	l.op("JMP single")

	l.label("finish")
	l.op("VBROADCASTS%s alpha+48(FP), %s", t.suffix(), t.entryOfA(0))
	l.op("CMPB add+%d(FP), $0", 48+t.size)
	l.op("JEQ overwrite")
	t.store(l, true)
	l.label("overwrite")
	t.store(l, false)
}

// begin loads the arguments, zeroes the accumulators and starts fetching the tile of C.
func (t x86Tile) begin(l *listing) {
	l.op("MOVQ k+0(FP), CX")
	l.op("MOVQ a+8(FP), AX")
	l.op("MOVQ b+16(FP), BX")
	l.op("MOVQ c+24(FP), DI")
	l.op("MOVQ ldc+32(FP), DX")
	l.op("MOVQ ahead+40(FP), R8")
	l.op("IMULQ $%d, DX", t.size)
	xor := map[string]string{"Z": "VPXORQ", "Y": "VPXOR"}[t.register]
	rowBytes := t.vectors * t.vectorBytes
	l.op("MOVQ DI, SI")
	for row := range t.rows {
		for offset := 0; offset < rowBytes; offset += cacheLine {
			l.op("PREFETCHT0 %d(SI)", offset)
		}
		l.op("PREFETCHT0 %d(SI)", rowBytes-1) // an unaligned row spans one more line
		l.op("ADDQ DX, SI")
		for v := range t.vectors {
			l.op("%s %s, %[2]s, %[2]s", xor, t.sum(row, v))
		}
	}
}

// steps adds n outer products and moves past them.
func (t x86Tile) steps(l *listing, n int) {
	stepA, stepB := t.rows*t.size, t.vectors*t.vectorBytes
	prefetch := func(base string, offset, step int) {
		if n > 1 && offset%cacheLine == 0 {
			l.op("PREFETCHT0 %d(%s)", offset+prefetchSteps*step, base)
		}
	}
	for p := range n {
		for v := range t.vectors {
			l.op("VMOVUP%s %d(BX), %s", t.suffix(), p*stepB+v*t.vectorBytes, t.rowOfB(v))
		}
		for row := range t.rows {
			l.op("VBROADCASTS%s %d(AX), %s", t.suffix(), p*stepA+row*t.size, t.entryOfA(row))
			for v := range t.vectors {
				l.op("VFMADD231P%s %s, %s, %s", t.suffix(), t.rowOfB(v), t.entryOfA(row), t.sum(row, v))
			}
			prefetch("AX", p*stepA+row*t.size, stepA)
			if row%2 == 1 && row/2 < t.vectors {
				prefetch("BX", p*stepB+row/2*t.vectorBytes, stepB)
			}
		}
	}
	t.advance(l, n)
}

func (t x86Tile) advance(l *listing, n int) {
	l.op("ADDQ $%d, AX", n*t.rows*t.size)
	l.op("ADDQ $%d, BX", n*t.vectors*t.vectorBytes)
	l.op("SUBQ $%d, CX", n)
}

func (t x86Tile) store(l *listing, add bool) {
	alpha := t.entryOfA(0)
	for row := range t.rows {
		for v := range t.vectors {
			if add {
				l.op("VFMADD213P%s %d(DI), %s, %s", t.suffix(), v*t.vectorBytes, alpha, t.sum(row, v))
			} else {
				l.op("VMULP%s %s, %s, %[3]s", t.suffix(), alpha, t.sum(row, v))
			}
			l.op("VMOVUP%s %s, %d(DI)", t.suffix(), t.sum(row, v), v*t.vectorBytes)
		}
		l.op("ADDQ DX, DI")
	}
	l.op("VZEROUPPER")
	l.op("RET")
}
