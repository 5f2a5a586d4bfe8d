//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define UP_TO1(f) f(0, Y0, Y6)
#define UP_TO2(f) UP_TO1(f); f(32, Y1, Y7)
#define UP_TO3(f) UP_TO2(f); f(64, Y2, Y8)
#define UP_TO4(f) UP_TO3(f); f(96, Y3, Y9)
#define UP_TO5(f) UP_TO4(f); f(128, Y4, Y10)
#define UP_TO6(f) UP_TO5(f); f(160, Y5, Y11)
#define CLEAR(o, a, b) VXORPD a, a, a; VXORPD b, b, b
#define ADD(o, a, b) VMOVUPD o(AX), Y12; VFMADD231PD Y12, Y13, a; VFMADD231PD Y12, Y14, b
#define PUT(o, a, b) VMOVUPD b, o(R11); VMOVUPD a, o(DX)

#define SUM(each, term) \
	each(CLEAR); \
term: \
	MOVL Term_Factors(BX), R10; VBROADCASTSD (DI)(R10*8), Y13; MOVL (Term_Factors+4)(BX), R10; VBROADCASTSD (DI)(R10*8), Y14; \
	MOVL Term_Row(BX), AX; LEAQ (DI)(AX*8), AX; ADDQ $Term__size, BX; each(ADD); DECL CX; JNZ term; \
	each(PUT); JMP next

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
	MOVQ Chain_Gather(AX), R10
	MOVQ (Chain_Gather+8)(AX), CX
	MOVL Chain_First(AX), DX
	LEAQ (DI)(DX*8), DX

gather:
	DECQ CX
	JLT  fetch
	MOVL (R10)(CX*4), AX
	SHLQ $8, AX
	MOVQ (R8)(AX*1), AX
	MOVQ AX, (DX)(CX*8)
	JMP  gather

next:
	ADDQ $RowSum__size, SI

fetch:
	DECQ    R13
	JLT     done
	MOVBLZX RowSum_Output(SI), AX
	MOVQ    (R9)(AX*8), DX
	MOVL    (RowSum_Dst+4)(SI), AX
	LEAQ    (DX)(AX*8), R11
	MOVL    RowSum_Dst(SI), AX
	LEAQ    (DX)(AX*8), DX
	MOVL    RowSum_Terms(SI), CX
	MOVBLZX RowSum_Vectors(SI), AX
	CMPL    AX, $5
	JGT     sum6
	JEQ     sum5
	CMPL    AX, $3
	JGT     sum4
	JEQ     sum3
	CMPL    AX, $1
	JGT     sum2
	SUM(UP_TO1, term1)

sum2:
	SUM(UP_TO2, term2)

sum3:
	SUM(UP_TO3, term3)

sum4:
	SUM(UP_TO4, term4)

sum5:
	SUM(UP_TO5, term5)

sum6:
	SUM(UP_TO6, term6)

done:
	VZEROUPPER
	RET
