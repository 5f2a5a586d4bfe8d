//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define UP_TO1(f) f(0, Y0)
#define UP_TO2(f) UP_TO1(f); f(32, Y1)
#define UP_TO3(f) UP_TO2(f); f(64, Y2)
#define UP_TO4(f) UP_TO3(f); f(96, Y3)
#define UP_TO5(f) UP_TO4(f); f(128, Y4)
#define UP_TO6(f) UP_TO5(f); f(160, Y5)
#define CLEAR(o, y) VXORPD y, y, y
#define ADD(o, y) VFMADD231PD o(AX), Y8, y
#define PUT(o, y) VMOVUPD y, o(DX)

// TERMS adds as many terms as a field of the sum says, with factors counted from a base.
#define TERMS(each, count, base, term, end) \
	MOVL count(SI), CX; TESTL CX, CX; JZ end; \
term: \
	MOVL Term_Factor(BX), R10; MOVL Term_Row(BX), AX; ADDQ $Term__size, BX; \
	VBROADCASTSD (base)(R10*8), Y8; LEAQ (DI)(AX*8), AX; each(ADD); DECL CX; JNZ term; \
end:

#define SUM(each, laned, lanedEnd, own, ownEnd) \
	each(CLEAR); TERMS(each, RowSum_Laned, R8, laned, lanedEnd); TERMS(each, RowSum_Own, DI, own, ownEnd); each(PUT); JMP next

// func chainVector(c *Chain, registers []Register, lane int, outputs *[ChainOutputs]*float64)
//
// SI is the sum and R13 counts those left, BX is the term, DI the registers and R8 their lane.
TEXT ·chainVector(SB), NOSPLIT, $0-48
	MOVQ c+0(FP), AX
	MOVQ Chain_Sums(AX), SI
	MOVQ (Chain_Sums+8)(AX), R13
	MOVQ Chain_Terms(AX), BX
	MOVQ registers_base+8(FP), DI
	MOVQ lane+32(FP), R8
	LEAQ (DI)(R8*8), R8
	MOVQ outputs+40(FP), R9
	JMP  fetch

next:
	ADDQ $RowSum__size, SI

fetch:
	DECQ    R13
	JLT     done
	MOVBLZX RowSum_Output(SI), AX
	MOVQ    (R9)(AX*8), DX
	MOVL    RowSum_Dst(SI), AX
	LEAQ    (DX)(AX*8), DX
	MOVBLZX RowSum_Vectors(SI), AX
	CMPL    AX, $5
	JGT     sum6
	JEQ     sum5
	CMPL    AX, $3
	JGT     sum4
	JEQ     sum3
	CMPL    AX, $1
	JGT     sum2
	SUM(UP_TO1, laned1, lanedEnd1, own1, ownEnd1)

sum2:
	SUM(UP_TO2, laned2, lanedEnd2, own2, ownEnd2)

sum3:
	SUM(UP_TO3, laned3, lanedEnd3, own3, ownEnd3)

sum4:
	SUM(UP_TO4, laned4, lanedEnd4, own4, ownEnd4)

sum5:
	SUM(UP_TO5, laned5, lanedEnd5, own5, ownEnd5)

sum6:
	SUM(UP_TO6, laned6, lanedEnd6, own6, ownEnd6)

done:
	VZEROUPPER
	RET
