package main

import (
	"fmt"
	"strings"
)

// The offsets of the fields of sliced.operands, whose kernels this file emits. sliced/kernel.go has their contract.
const (
	ofZ = 8 * iota
	ofC
	ofX
	ofP
	ofQ
	ofA
	ofB
	ofZStride
	ofCStride
	ofStride
	ofCount
	ofTerms
	ofMinusBase
	ofInverseBase
	ofRounder
	ofDump
)

const (
	laneBytes     = 32 * 8 // of one slice
	laneArguments = "o *operands"
)

func laneKernelName(isa string, isStep bool) string {
	if isStep {
		return "step" + isa
	}
	return "multiple" + isa
}

func writeLanesAMD64(l *listing) {
	for _, isStep := range []bool{false, true} {
		x86Lanes{"AVX512", "Z", 64, isStep}.write(l)
		x86Lanes{"AVX2", "Y", 32, isStep}.write(l)
	}
}

// An x86Lanes keeps a column's sums in the first registers. AX holds the operands, and CX the number of
// columns that are left, which is also that of the slice that the present one gives.
type x86Lanes struct {
	isa, register string
	vectorBytes   int
	isStep        bool
}

func (k x86Lanes) reg(i int) string { return fmt.Sprint(k.register, i) }
func (k x86Lanes) vectors() int     { return laneBytes / k.vectorBytes }

// The registers beside the sums.
const entryOfA, entryOfB, temporary, minusBase, inverseBase, rounder = 8, 9, 10, 11, 12, 13

// secondSums are those of b·q, if there are registers to spare. Four sums alone would wait for each other.
func (k x86Lanes) secondSums() int {
	if k.isStep && k.vectors() < entryOfA {
		return k.vectors()
	}
	return 0
}

func (k x86Lanes) zero(l *listing, first, count int) {
	for v := first; v < first+count; v++ {
		l.op("VXORPD X%d, X%[1]d, X%[1]d", v)
	}
}

func (k x86Lanes) write(l *listing) {
	l.function(laneKernelName(k.isa, k.isStep), laneArguments, 8)
	l.op("MOVQ o+0(FP), AX")
	l.op("VBROADCASTSD %d(AX), %s", ofMinusBase, k.reg(minusBase))
	l.op("VBROADCASTSD %d(AX), %s", ofInverseBase, k.reg(inverseBase))
	l.op("VBROADCASTSD %d(AX), %s", ofRounder, k.reg(rounder))
	l.op("MOVQ %d(AX), CX", ofCount)
	l.op("MOVQ %d(AX), R13", ofStride)
	l.op("LEAQ %d(AX), DI", ofDump)
	k.zero(l, 0, k.vectors())

	l.label("column")
	l.op("LEAQ -1(CX), R8")
	l.op("IMULQ R13, R8")
	l.op("MOVQ %d(AX), DX", ofTerms)
	l.op("CMPQ DX, CX")
	l.op("CMOVQGT CX, DX")
	k.zero(l, k.vectors(), k.secondSums())
	l.op("TESTQ DX, DX")
	l.op("JZ split")
	k.products(l)

	l.label("split")
	l.op("DECQ CX")
	l.op("MOVQ %d(AX), SI", ofCStride)
	l.op("IMULQ CX, SI")
	l.op("ADDQ %d(AX), SI", ofC)
	for v := range k.vectors() {
		sum, carry := k.reg(v), k.reg(temporary)
		if k.secondSums() > 0 {
			l.op("VADDPD %s, %s, %[2]s", k.reg(k.secondSums()+v), sum)
		}
		l.op("VMOVAPD %s, %s", k.reg(rounder), carry)
		l.op("VFMADD231PD %s, %s, %s", k.reg(inverseBase), sum, carry)
		l.op("VSUBPD %s, %s, %[2]s", k.reg(rounder), carry)
		l.op("VFMADD231PD %s, %s, %s", k.reg(minusBase), carry, sum)
		l.op("VMOVUPD %s, %d(DI)", sum, v*k.vectorBytes)
		l.op("VADDPD %d(SI), %s, %s", v*k.vectorBytes, carry, sum)
	}
	l.op("MOVQ %d(AX), DI", ofZStride)
	l.op("IMULQ CX, DI")
	l.op("ADDQ %d(AX), DI", ofZ)
	l.op("TESTQ CX, CX")
	l.op("JNZ column")
	for v := range k.vectors() {
		l.op("VMOVUPD %s, %d(DI)", k.reg(v), v*k.vectorBytes)
	}
	l.op("VZEROUPPER")
	l.op("RET")
}

// products adds DX of them. The first factors go down their slices, and the second come up from offset R8.
func (k x86Lanes) products(l *listing) {
	l.op("MOVQ %d(AX), BX", ofB)
	l.op("MOVQ %d(AX), R9", ofQ)
	if k.isStep {
		l.op("MOVQ %d(AX), R10", ofA)
		l.op("MOVQ %d(AX), R11", ofX)
		l.op("MOVQ %d(AX), R12", ofP)
		l.op("ADDQ R8, R12")
	}
	l.op("ADDQ R8, R9")
	l.label("term")
	l.op("VBROADCASTSD (BX), %s", k.reg(entryOfB))
	if k.isStep {
		l.op("VBROADCASTSD (R10), %s", k.reg(entryOfA))
	}
	for v := range k.vectors() {
		offset := v * k.vectorBytes
		l.op("VFMADD231PD %d(R9), %s, %s", offset, k.reg(entryOfB), k.reg(k.secondSums()+v))
		if k.isStep {
			l.op("VADDPD %d(R11), %s, %s", offset, k.reg(entryOfA), k.reg(temporary))
			l.op("VFMADD231PD %d(R12), %s, %s", offset, k.reg(temporary), k.reg(v))
		}
	}
	l.op("ADDQ $8, BX")
	l.op("SUBQ R13, R9")
	if k.isStep {
		l.op("ADDQ $8, R10")
		l.op("ADDQ R13, R11")
		l.op("SUBQ R13, R12")
	}
	l.op("DECQ DX")
	l.op("JNZ term")
}

func writeLanesARM64(l *listing) {
	writeNEONLanes(l, false)
	writeNEONLanes(l, true)
}

// writeNEONLanes follows x86Lanes, with the sums in V0–V15. R0 holds the operands, and R1 the columns that are
// left. Go's assembler has no vector sum of floats, so a product with 1 serves.
func writeNEONLanes(l *listing, isStep bool) {
	const group, groups = 4, laneBytes / 64 // registers that are loaded together
	const first, second = 16, 20            // of two such groups
	const a, b, one, minusBase, inverseBase, rounder = 24, 25, 26, 27, 28, 29
	list := func(from int) string {
		var names []string
		for v := range group {
			names = append(names, fmt.Sprintf("V%d.D2", from+v))
		}
		return "[" + strings.Join(names, ", ") + "]"
	}
	addProduct := func(x, y, sum int) { l.op("VFMLA V%d.D2, V%d.D2, V%d.D2", x, y, sum) }

	l.function(laneKernelName("NEON", isStep), laneArguments, 8)
	l.op("MOVD o+0(FP), R0")
	l.op("ADD $%d, R0, R2", ofMinusBase)
	for _, constant := range []int{minusBase, inverseBase, rounder} {
		l.op("VLD1R.P 8(R2), [V%d.D2]", constant)
	}
	l.op("FMOVD $(1.0), F%d", one)
	l.op("VDUP V%d.D[0], V%[1]d.D2", one)
	l.op("MOVD %d(R0), R1", ofCount)
	l.op("MOVD %d(R0), R13", ofStride)
	l.op("ADD $%d, R0, R7", ofDump)
	for v := range group * groups {
		l.op("VEOR V%d.B16, V%[1]d.B16, V%[1]d.B16", v)
	}

	l.label("column")
	l.op("MOVD %d(R0), R2", ofTerms)
	l.op("CMP R1, R2")
	l.op("CSEL GT, R1, R2, R2")
	l.op("SUB $1, R1")
	l.op("CBZ R2, split")
	l.op("MUL R13, R1, R8")
	for _, operand := range [][2]int{{ofB, 3}, {ofQ, 9}, {ofA, 10}, {ofX, 11}, {ofP, 12}} {
		l.op("MOVD %d(R0), R%d", operand[0], operand[1])
	}
	l.op("ADD R8, R9")
	l.op("ADD R8, R12")

	l.label("term")
	l.op("VLD1R.P 8(R3), [V%d.D2]", b)
	l.op("MOVD R9, R4")
	if isStep {
		l.op("VLD1R.P 8(R10), [V%d.D2]", a)
		l.op("MOVD R11, R5")
		l.op("MOVD R12, R6")
	}
	for g := range groups {
		l.op("VLD1.P 64(R4), %s", list(first))
		for v := range group {
			addProduct(b, first+v, g*group+v)
		}
		if !isStep {
			continue
		}
		l.op("VLD1.P 64(R5), %s", list(first))
		l.op("VLD1.P 64(R6), %s", list(second))
		for v := range group {
			addProduct(a, one, first+v)
			addProduct(first+v, second+v, g*group+v)
		}
	}
	l.op("SUB R13, R9")
	l.op("ADD R13, R11")
	l.op("SUB R13, R12")
	l.op("SUB $1, R2")
	l.op("CBNZ R2, term")

	l.label("split")
	l.op("MOVD %d(R0), R4", ofCStride)
	l.op("MOVD %d(R0), R5", ofC)
	l.op("MADD R1, R5, R4, R4")
	for g := range groups {
		for v := range group {
			sum, carry := g*group+v, first+v
			l.op("VMOV V%d.B16, V%d.B16", rounder, carry)
			addProduct(inverseBase, sum, carry)
			l.op("VFMLS V%d.D2, V%d.D2, V%d.D2", rounder, one, carry)
			addProduct(minusBase, carry, sum)
		}
		l.op("VST1.P %s, 64(R7)", list(g*group))
		l.op("VLD1.P 64(R4), %s", list(g*group))
		for v := range group {
			addProduct(first+v, one, g*group+v)
		}
	}
	l.op("MOVD %d(R0), R4", ofZStride)
	l.op("MOVD %d(R0), R5", ofZ)
	l.op("MADD R1, R5, R4, R7")
	l.op("CBNZ R1, column")
	for g := range groups {
		l.op("VST1.P %s, 64(R7)", list(g*group))
	}
	l.op("RET")
}
