//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define CLEAR(a, b, c, d) VXORPD a, a, a; VXORPD b, b, b; VXORPD c, c, c; VXORPD d, d, d
#define FACTOR(half, y) MOVL (Term_Factors+4*half)(BX), R10; VMOVUPD (DI)(R10*8), y
#define ONE(o, a) VFMADD231PD o(AX), Y13, a
#define BOTH(o, a, b) VMOVUPD o(AX), Y12; VFMADD231PD Y12, Y13, a; VFMADD231PD Y12, Y14, b
#define ROW MOVL Term_Row(BX), AX; LEAQ (DI)(AX*8), AX; ADDQ $Term__size, BX

// KEEP writes a piece to the place in a register.
#define KEEP(place, a, b, c, d) \
	LEAQ (DI)(place*8), AX; VMOVUPD a, (AX); VMOVUPD b, 32(AX); VMOVUPD c, 64(AX); VMOVUPD d, 96(AX)

// STORE transposes a piece into the four records at R10, of which the first comes last.
#define RECORD(k, halves, low, high, place) VPERM2F128 $halves, high, low, Y12; MOVQ (24*k)(R10), AX; VMOVUPD Y12, (AX)(place*8)
#define STORE(place, a, b, c, d) \
	VUNPCKLPD b, a, Y8; VUNPCKHPD b, a, Y9; VUNPCKLPD d, c, Y10; VUNPCKHPD d, c, Y11; \
	RECORD(3, 0x31, Y9, Y11, place); RECORD(2, 0x31, Y8, Y10, place); RECORD(1, 0x20, Y9, Y11, place); RECORD(0, 0x20, Y8, Y10, place)

// func chainVector(c *Chain, registers []Register, lane int, records *Records)
//
// SI is the sum and R13 counts those left, BX is the term, DI the registers and R8 their lane. DX and R11 are the places of the sum.
TEXT ·chainVector(SB), NOSPLIT, $0-48
	MOVQ c+0(FP), AX
	MOVQ Chain_Sums(AX), SI
	MOVQ (Chain_Sums+8)(AX), R13
	MOVQ Chain_Terms(AX), BX
	MOVQ registers_base+8(FP), DI
	MOVQ lane+32(FP), R8
	LEAQ (DI)(R8*8), R8
	MOVQ records+40(FP), R9
	MOVQ Chain_Gather(AX), R10
	MOVQ (Chain_Gather+8)(AX), CX
	MOVL Chain_First(AX), DX
	LEAQ (DI)(DX*8), DX

gather:
	DECQ    CX
	JLT     fetch
	MOVL    Multiple_Register(R10), AX
	SHLQ    $8, AX
	VBROADCASTSD Multiple_Factor(R10), Y0
	VMULPD  (R8)(AX*1), Y0, Y0
	VMOVUPD Y0, (DX)
	ADDQ    $Multiple__size, R10
	ADDQ    $32, DX
	JMP     gather

next:
	ADDQ $RowSum__size, SI

fetch:
	DECQ R13
	JLT  done
	MOVL RowSum_Dst(SI), DX
	MOVL (RowSum_Dst+4)(SI), R11
	MOVL RowSum_Terms(SI), CX
	CLEAR(Y0, Y1, Y2, Y3)
	CMPL DX, R11
	JEQ  single
	CLEAR(Y4, Y5, Y6, Y7)

pair:
	FACTOR(0, Y13)
	FACTOR(1, Y14)
	ROW
	BOTH(0, Y0, Y4)
	BOTH(32, Y1, Y5)
	BOTH(64, Y2, Y6)
	BOTH(96, Y3, Y7)
	DECL   CX
	JNZ    pair
	IMUL3L $(24*const_Abreast), RowSum_Output(SI), R10
	TESTL  R10, R10
	JNZ    storePair
	KEEP(DX, Y0, Y1, Y2, Y3)
	KEEP(R11, Y4, Y5, Y6, Y7)
	JMP    next

storePair:
	ADDQ R9, R10
	STORE(R11, Y4, Y5, Y6, Y7)

store:
	STORE(DX, Y0, Y1, Y2, Y3)
	JMP next

single:
	FACTOR(0, Y13)
	ROW
	ONE(0, Y0)
	ONE(32, Y1)
	ONE(64, Y2)
	ONE(96, Y3)
	DECL   CX
	JNZ    single
	IMUL3L $(24*const_Abreast), RowSum_Output(SI), R10
	ADDQ   R9, R10
	CMPQ   R9, R10
	JNE    store
	KEEP(DX, Y0, Y1, Y2, Y3)
	JMP    next

done:
	VZEROUPPER
	RET
