package main

import "fmt"

// The routines here need AVX2 and FMA. Their Go twins state what they compute.

// writeCombine emits dense.combineAVX2. It takes dst in chunks of up to five vectors, and
// sums the even and the odd rows apart, to hide the latency of a narrow chunk.
func writeCombine(l *listing) {
	const widest = 5
	l.function("combineAVX2", "dst *float64, width int, a *float64, aStride int, b *float64, bStride, k int", 56)
	l.op("MOVQ dst+0(FP), DI")
	l.op("MOVQ width+8(FP), DX")
	l.op("MOVQ aStride+24(FP), R8")
	l.op("MOVQ b+32(FP), SI")
	l.op("MOVQ bStride+40(FP), R9")
	l.op("SHLQ $3, R8")
	l.op("SHLQ $3, R9")
	for vectors := widest; vectors > 0; vectors-- {
		name := func(part string) string { return fmt.Sprint(part, vectors) }
		each := func(format string, register int) {
			for v := range vectors {
				l.op(format, 32*v, register+v, widest+v)
			}
		}
		l.label(name("chunk"))
		l.op("CMPQ DX, $%d", 4*vectors)
		l.op("JLT chunk%d", vectors-1)
		l.op("MOVQ a+16(FP), AX")
		l.op("MOVQ SI, BX")
		l.op("MOVQ k+48(FP), CX")
		each("VMOVUPD %[1]d(DI), Y%[2]d", 0)
		each("VXORPD Y%[2]d, Y%[2]d, Y%[2]d", widest)
		l.op("JMP %s", name("test"))
		l.label(name("pair"))
		l.op("VBROADCASTSD (AX), Y14")
		l.op("VBROADCASTSD (AX)(R8*1), Y13")
		each("VFMADD231PD %[1]d(BX), Y14, Y%[2]d", 0)
		each("VFMADD231PD %[1]d(BX)(R9*1), Y13, Y%[2]d", widest)
		l.op("LEAQ (AX)(R8*2), AX")
		l.op("LEAQ (BX)(R9*2), BX")
		l.label(name("test"))
		l.op("SUBQ $2, CX")
		l.op("JGE %s", name("pair"))
		l.op("TESTQ $1, CX")
		l.op("JZ %s", name("store"))
		l.op("VBROADCASTSD (AX), Y14")
		each("VFMADD231PD %[1]d(BX), Y14, Y%[2]d", 0)
		l.label(name("store"))
		each("VADDPD Y%[3]d, Y%[2]d, Y%[2]d", 0)
		each("VMOVUPD Y%[2]d, %[1]d(DI)", 0)
		l.op("ADDQ $%d, DI", 32*vectors)
		l.op("ADDQ $%d, SI", 32*vectors)
		l.op("SUBQ $%d, DX", 4*vectors)
		l.op("JMP %s", name("chunk"))
	}
	l.label("chunk0")
	l.op("VZEROUPPER")
	l.op("RET")
}

// writeReduce emits dense.reduceAVX2, for a length that is a multiple of 4.
func writeReduce(l *listing) {
	l.function("reduceAVX2", "dst *float32, src *float64, length int, p, inverse float64", 40)
	l.op("MOVQ dst+0(FP), DI")
	l.op("MOVQ src+8(FP), SI")
	l.op("MOVQ length+16(FP), CX")
	l.op("VBROADCASTSD p+24(FP), Y2")
	l.op("VBROADCASTSD inverse+32(FP), Y3")
	l.op("XORQ AX, AX")
	l.label("vector")
	l.op("VMOVUPD (SI)(AX*8), Y0")
	l.op("VMULPD Y0, Y3, Y1")
	l.op("VROUNDPD $0, Y1, Y1") // to the nearest
	l.op("VFNMADD231PD Y1, Y2, Y0")
	l.op("VCVTPD2PSY Y0, X0")
	l.op("VMOVUPS X0, (DI)(AX*4)")
	l.op("ADDQ $4, AX")
	l.op("CMPQ AX, CX")
	l.op("JLT vector")
	l.op("VZEROUPPER")
	l.op("RET")
}

// A storedType is one that the products with stored weights read without decoding it first.
type storedType struct {
	name string
	size int
	load []string // eight values from an address into a register
}

var storedTypes = []storedType{
	{"F32", 4, []string{"VMOVUPS %[1]s, %[2]s"}},
	{"F16", 2, []string{"VCVTPH2PS %[1]s, %[2]s"}},
	{"BF16", 2, []string{"VPMOVZXWD %[1]s, %[2]s", "VPSLLD $16, %[2]s, %[2]s"}},
}

// writeProducts emits dense's dots and spread for one type, each over four rows.
func (t storedType) writeProducts(l *listing) {
	const signature = "rows *byte, stride, cols int, vector *float32, weights *[4]float32"
	rows := []string{"(AX)", "(AX)(R8*1)", "(AX)(R8*2)", "(AX)(R9*1)"}
	begin := func(name string) {
		l.function(name+t.name, signature, 40)
		l.op("MOVQ rows+0(FP), AX")
		l.op("MOVQ stride+8(FP), R8")
		l.op("MOVQ cols+16(FP), CX")
		l.op("MOVQ vector+24(FP), BX")
		l.op("MOVQ weights+32(FP), DI")
		l.op("LEAQ (R8)(R8*2), R9")
	}
	loop := func(product string, last ...string) {
		l.label("loop")
		l.op("VMOVUPS (BX), Y4")
		for r, address := range rows {
			for _, format := range t.load {
				l.op(format, address, "Y5")
			}
			l.op(product, r)
		}
		for _, instruction := range last {
			l.op("%s", instruction)
		}
		l.op("ADDQ $%d, AX", 8*t.size)
		l.op("ADDQ $32, BX")
		l.op("SUBQ $8, CX")
		l.op("JG loop")
	}

	begin("dots")
	for r := range rows {
		l.op("VXORPS Y%[1]d, Y%[1]d, Y%[1]d", r)
	}
	loop("VFMADD231PS Y5, Y4, Y%d")
	l.op("VHADDPS Y1, Y0, Y0")
	l.op("VHADDPS Y3, Y2, Y2")
	l.op("VHADDPS Y2, Y0, Y0")
	l.op("VEXTRACTF128 $1, Y0, X1")
	l.op("VADDPS X1, X0, X0")
	l.op("VMOVUPS X0, (DI)")
	l.op("VZEROUPPER")
	l.op("RET")

	begin("spread")
	for r := range rows {
		l.op("VBROADCASTSS %d(DI), Y%d", 4*r, r)
	}
	// These rows are in the cache by now, so memory is free to bring the next four.
	l.op("LEAQ (AX)(R8*4), SI")
	loop("VFMADD231PS Y5, Y%d, Y4", "VMOVUPS Y4, (BX)", "PREFETCHT1 (SI)", fmt.Sprintf("PREFETCHT1 %d(SI)", 16*t.size),
		fmt.Sprintf("ADDQ $%d, SI", 32*t.size))
	l.op("VZEROUPPER")
	l.op("RET")
}

// writeSweep emits jacobi.sweepAVX2, which rounds exactly as its twin does.
func writeSweep(l *listing) {
	l.WriteString("#include \"go_asm.h\"\n")
	l.function("sweepAVX2", "b *batch, count int, squares []float64", 40)
	l.op("MOVQ squares_base+16(FP), AX")
	l.op("MOVQ squares_len+24(FP), CX")
	l.op("MOVQ $0x3ff0000000000000, DX")
	l.op("VMOVQ DX, X14")
	l.op("VBROADCASTSD X14, Y14") // 1
	l.label("entry")
	l.op("VBROADCASTSD (AX), Y12")  // diagonal
	l.op("VBROADCASTSD 8(AX), Y13") // super
	l.op("MOVQ b+0(FP), DI")
	l.op("MOVQ count+8(FP), DX")
	l.label("lanes")
	l.op("VMOVUPD batch_offset(DI), Y0")
	l.op("VADDPD Y0, Y12, Y1")
	l.op("VDIVPD Y1, Y14, Y1") // inverse
	l.op("VPSRLQ $63, Y1, Y2")
	l.op("VPADDQ batch_below(DI), Y2, Y2")
	l.op("VMOVDQU Y2, batch_below(DI)")
	l.op("VMULPD batch_offsetSlope(DI), Y1, Y3") // term
	l.op("VMULPD Y1, Y13, Y1")                   // ratio
	l.op("VADDPD batch_logSlope(DI), Y3, Y2")
	l.op("VMOVUPD Y2, batch_logSlope(DI)")
	l.op("VMULPD Y0, Y1, Y0")
	l.op("VSUBPD batch_shift(DI), Y0, Y0")
	l.op("VMOVUPD Y0, batch_offset(DI)")
	l.op("VMULPD Y12, Y1, Y1")
	l.op("VMULPD Y3, Y1, Y1")
	l.op("VSUBPD Y14, Y1, Y1")
	l.op("VMOVUPD Y1, batch_offsetSlope(DI)")
	l.op("ADDQ $32, DI")
	l.op("SUBQ $4, DX")
	l.op("JG lanes")
	l.op("ADDQ $16, AX")
	l.op("SUBQ $2, CX")
	l.op("JG entry")
	l.op("VZEROUPPER")
	l.op("RET")
}
