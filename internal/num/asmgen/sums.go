package main

// writeAddFloat32 emits perturbation.addFloat32AVX2, which rounds exactly as its twin does. It takes
// eight values at a time, and stops before the first eight that hold a sum that is not finite.
func writeAddFloat32(l *listing) {
	l.function("addFloat32AVX2", "dst, weights *byte, delta *float32, count int, radius float64, done *int", 48)
	l.op("MOVQ dst+0(FP), DI")
	l.op("MOVQ weights+8(FP), SI")
	l.op("MOVQ delta+16(FP), BX")
	l.op("MOVQ count+24(FP), CX")
	l.op("VBROADCASTSD radius+32(FP), Y7")
	l.op("XORQ AX, AX")
	l.label("loop")
	l.op("SUBQ $8, CX")
	l.op("JLT finish")
	for half := range 2 {
		l.op("VCVTPS2PD %d(BX)(AX*4), Y%d", 16*half, half)
		l.op("VCVTPS2PD %d(SI)(AX*4), Y2", 16*half)
		l.op("VMULPD Y7, Y%d, Y%[1]d", half)
		l.op("VADDPD Y2, Y%d, Y%[1]d", half)
		l.op("VCVTPD2PSY Y%d, X%[1]d", half)
	}
	l.op("VINSERTF128 $1, X1, Y0, Y0")
	l.op("VSUBPS Y0, Y0, Y1") // NaN unless it is finite
	l.op("VPTEST Y1, Y1")
	l.op("JNZ finish")
	l.op("VMOVUPS Y0, (DI)(AX*4)")
	l.op("ADDQ $8, AX")
	l.op("JMP loop")
	l.label("finish")
	l.op("MOVQ done+40(FP), DI")
	l.op("MOVQ AX, (DI)")
	l.op("VZEROUPPER")
	l.op("RET")
}
