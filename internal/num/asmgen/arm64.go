package main

import (
	"fmt"
	"strings"
)

// The NEON tile: V0–V23 accumulate, V24–V27 hold a row of B or C, and V28–V31
// broadcast entries of A.
const (
	neonRows    = 6
	neonVectors = 4
	neonRow     = neonRows * neonVectors
	neonEntry   = neonRow + neonVectors
)

func writeARM64(l *listing) {
	for _, e := range elements {
		writeNEON(l, e)
	}
}

func writeNEON(l *listing, e element) {
	lanes := map[int]string{64: "D2", 32: "S4"}[e.bits]
	reg := func(i int) string { return fmt.Sprintf("V%d.%s", i, lanes) }
	zero := func(first, count int) {
		for i := first; i < first+count; i++ {
			l.op("VEOR V%d.B16, V%[1]d.B16, V%[1]d.B16", i)
		}
	}
	var row []string
	for v := range neonVectors {
		row = append(row, reg(neonRow+v))
	}
	wholeRow := "[" + strings.Join(row, ", ") + "]"

	l.kernel(fmt.Sprintf("neonFloat%d", e.bits), e)
	l.op("MOVD k+0(FP), R0")
	l.op("MOVD a+8(FP), R1")
	l.op("MOVD b+16(FP), R2")
	l.op("MOVD c+24(FP), R3")
	l.op("MOVD ldc+32(FP), R4")
	l.op("MOVBU add+%d(FP), R5", 48+e.size)
	l.op("LSL $%d, R4", map[int]int{8: 3, 4: 2}[e.size])
	zero(0, neonRow)
	l.op("CBZ R0, finish")

	l.label("step")
	l.op("VLD1.P 64(R2), %s", wholeRow)
	for i := range neonRows {
		entry := reg(neonEntry + i%4)
		l.op("VLD1R.P %d(R1), [%s]", e.size, entry)
		for v := range neonVectors {
			l.op("VFMLA %s, %s, %s", row[v], entry, reg(i*neonVectors+v))
		}
	}
	l.op("SUB $1, R0")
	l.op("CBNZ R0, step")

	l.label("finish")
	l.op("FMOV%s alpha+48(FP), F%d", lanes[:1], neonEntry)
	l.op("VDUP V%d.%s[0], %s", neonEntry, lanes[:1], reg(neonEntry))
	for i := range neonRows {
		zero(neonRow, neonVectors)
		l.op("CBZ R5, 2(PC)")
		l.op("VLD1 (R3), %s", wholeRow)
		for v := range neonVectors {
			l.op("VFMLA %s, %s, %s", reg(i*neonVectors+v), reg(neonEntry), row[v])
		}
		l.op("VST1 %s, (R3)", wholeRow)
		l.op("ADD R4, R3")
	}
	l.op("RET")
}
