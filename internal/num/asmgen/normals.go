package main

import "fmt"

// writeNormals emits rng.sureLanesFloatN, for AVX-512 F and DQ. Each lane of Z0 … Z3 holds the
// state of one stream, and takes the steps of rng's word, next and candidate.
func writeNormals(l *listing) {
	const xorOfThree = 0x96
	l.WriteString("#include \"go_asm.h\"\n")
	for _, e := range elements {
		l.function(fmt.Sprint("sureLanesFloat", e.bits),
			fmt.Sprintf("l *lanes, dst *float%d, steps int, table *[2]float64", e.bits), 32)
		l.op("MOVQ l+0(FP), SI")
		l.op("MOVQ dst+8(FP), DI")
		l.op("MOVQ steps+16(FP), CX")
		l.op("MOVQ table+24(FP), BX")
		for i, word := range "abcd" {
			l.op("VMOVDQU64 lanes_%c(SI), Z%d", word, i)
		}
		constant := func(register int, value string) {
			l.op("MOVQ $%s, AX", value)
			l.op("VPBROADCASTQ AX, Z%d", register)
		}
		constant(13, "(const_layers-1)")
		constant(15, "0x7fffffffffffffff")
		for quarter := 1; quarter < 4; quarter++ {
			l.op("MOVL $%d, AX", 3<<(2*quarter))
			l.op("KMOVB AX, K%d", 1+quarter)
		}
		l.op("XORQ DX, DX")

		l.label("loop")
		l.op("VPADDQ Z3, Z0, Z4")
		l.op("VPROLQ $23, Z4, Z4")
		l.op("VPADDQ Z0, Z4, Z4") // the word
		l.op("VPSLLQ $17, Z1, Z5")
		l.op("VPXORQ Z1, Z3, Z3")
		l.op("VPTERNLOGQ $%d, Z0, Z2, Z1", xorOfThree)
		l.op("VPTERNLOGQ $%d, Z0, Z5, Z2", xorOfThree)
		l.op("VPXORQ Z3, Z0, Z0")
		l.op("VPROLQ $45, Z3, Z3")

		// A layer's two numbers come in one load, which is faster than a gather.
		l.op("VPANDQ Z13, Z4, Z5")
		l.op("VMOVDQU64 Z5, lanes_layer(SI)")
		for lane := range 8 {
			l.op("MOVQ lanes_layer+%d(SI), AX", 8*lane)
			l.op("ADDQ AX, AX")
			if lane < 2 {
				l.op("VMOVUPD (BX)(AX*8), X%d", 6+lane)
			} else {
				l.op("VBROADCASTF64X2 (BX)(AX*8), K%d, Z%d", 1+lane/2, 6+lane%2)
			}
		}
		l.op("VUNPCKLPD Z7, Z6, Z8") // the step
		l.op("VUNPCKHPD Z7, Z6, Z9") // the edge of the layer above
		l.op("VPSRAQ $const_layerBits, Z4, Z10")
		l.op("VCVTQQ2PD Z10, Z10")
		l.op("VMULPD Z8, Z10, Z10") // the candidate
		if e.bits == 32 {
			l.op("VCVTPD2PS Z10, Y11")
			l.op("VMOVUPS Y11, (DI)")
		} else {
			l.op("VMOVUPD Z10, (DI)")
		}
		l.op("ADDQ $%d, DI", 8*e.size)
		l.op("INCQ DX")
		l.op("VPANDQ Z15, Z10, Z11")
		l.op("VCMPPD $5, Z9, Z11, K1") // not less than
		l.op("KMOVB K1, AX")
		l.op("TESTL AX, AX")
		l.op("JNZ finish")
		l.op("CMPQ DX, CX")
		l.op("JLT loop")

		l.label("finish")
		for i, word := range "abcd" {
			l.op("VMOVDQU64 Z%d, lanes_%c(SI)", i, word)
		}
		l.op("VMOVUPD Z10, lanes_candidate(SI)")
		l.op("MOVQ AX, lanes_doubtful(SI)")
		l.op("MOVQ DX, lanes_steps(SI)")
		l.op("VZEROUPPER")
		l.op("RET")
	}
}
