package main

import "fmt"

// writeTranspose emits dense's transposeFloatN. It takes four columns of src at a time, from
// as many rows as a vector holds. Loading each row into a half of a register leaves only
// shuffles within halves.
func writeTranspose(l *listing, e element) {
	l.function(fmt.Sprint("transposeFloat", e.bits),
		fmt.Sprintf("dst *float%d, dstRow int, src *float%[1]d, srcRow, rows int", e.bits), 40)
	l.op("MOVQ dst+0(FP), DI")
	l.op("MOVQ dstRow+8(FP), DX")
	l.op("MOVQ src+16(FP), AX")
	l.op("MOVQ srcRow+24(FP), R8")
	l.op("MOVQ rows+32(FP), CX")
	l.op("IMULQ $%d, DX", e.size)
	l.op("IMULQ $%d, R8", e.size)
	l.op("LEAQ (DX)(DX*2), R10")
	l.op("LEAQ (R8)(R8*2), R9")
	l.op("LEAQ (AX)(R8*4), BX")
	from := []string{"(AX)", "(AX)(R8*1)", "(AX)(R8*2)", "(AX)(R9*1)", "(BX)", "(BX)(R8*1)", "(BX)(R8*2)", "(BX)(R9*1)"}
	halves := func(register int, low, high string) {
		l.op("VMOVUPS %s, X%d", low, register)
		l.op("VINSERTF128 $1, %s, Y%d, Y%[2]d", high, register)
	}
	l.label("loop")
	if e.bits == 32 {
		for r := range 4 {
			halves(r, from[r], from[r+4])
		}
		for r := range 2 {
			l.op("VUNPCKLPS Y%d, Y%d, Y%d", 2*r+1, 2*r, 4+r)
			l.op("VUNPCKHPS Y%d, Y%d, Y%d", 2*r+1, 2*r, 6+r)
		}
	} else {
		for r := range 2 {
			halves(4+r, from[r], from[r+2])
			halves(6+r, "16"+from[r], "16"+from[r+2])
		}
	}
	for r, to := range []string{"(DI)", "(DI)(DX*1)", "(DI)(DX*2)", "(DI)(R10*1)"} {
		l.op("VUNPCK%cPD Y%d, Y%d, Y0", "LH"[r%2], 5+r/2*2, 4+r/2*2)
		l.op("VMOVUPS Y0, %s", to)
	}
	l.op("ADDQ $%d, AX", 4*e.size)
	l.op("ADDQ $%d, BX", 4*e.size)
	l.op("LEAQ (DI)(DX*4), DI")
	l.op("SUBQ $4, CX")
	l.op("JG loop")
	l.op("VZEROUPPER")
	l.op("RET")
}
