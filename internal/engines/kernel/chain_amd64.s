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

#define SUM(each, term) \
	each(CLEAR); \
term: \
	MOVL Term_Factor(BX), R10; MOVL Term_Row(BX), AX; ADDQ $Term__size, BX; \
	VBROADCASTSD (DI)(R10*8), Y8; LEAQ (DI)(AX*8), AX; each(ADD); DECL CX; JNZ term; \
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
