//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Row i of a block is summed in Y(3i) to Y(3i+2), from the vectors Y12 to Y14 of B.
#define ROW1(at, a, b, c) VBROADCASTSD at, Y15; VFMADD231PD Y12, Y15, a
#define ROW2(at, a, b, c) ROW1(at, a, b, c); VFMADD231PD Y13, Y15, b
#define ROW3(at, a, b, c) ROW2(at, a, b, c); VFMADD231PD Y14, Y15, c
#define LOAD1 VMOVUPD (BX), Y12
#define LOAD2 LOAD1; VMOVUPD 32(BX), Y13
#define LOAD3 LOAD2; VMOVUPD 64(BX), Y14
#define PLUS1(a, b, c) VADDPD (BX), a, a
#define PLUS2(a, b, c) PLUS1(a, b, c); VADDPD 32(BX), b, b
#define PLUS3(a, b, c) PLUS2(a, b, c); VADDPD 64(BX), c, c
#define PUT1(a, b, c) VMOVUPD a, (AX)
#define PUT2(a, b, c) PUT1(a, b, c); VMOVUPD b, 32(AX)
#define PUT3(a, b, c) PUT2(a, b, c); VMOVUPD c, 64(AX)

// EACH_ROW applies a macro to as many rows as R9 says, and steps a pointer from each to the next.
#define EACH_ROW(f, pointer, end) \
	f(Y0, Y1, Y2); CMPQ R9, $2; JLT end; ADDQ R8, pointer; \
	f(Y3, Y4, Y5); CMPQ R9, $3; JLT end; ADDQ R8, pointer; \
	f(Y6, Y7, Y8); CMPQ R9, $4; JLT end; ADDQ R8, pointer; \
	f(Y9, Y10, Y11); \
end:

#define BLOCK(vectors, load, row, plus, put, sum, added, stored) \
sum: \
	load; row((AX), Y0, Y1, Y2); row((AX)(R10*1), Y3, Y4, Y5); row((AX)(R11*1), Y6, Y7, Y8); row((AX)(R12*1), Y9, Y10, Y11); \
	ADDQ R8, AX; ADDQ R8, BX; DECQ CX; JNZ sum; \
	TESTQ SI, SI; JZ added; LEAQ (SI)(R13*1), BX; EACH_ROW(plus, BX, added); \
	LEAQ (DI)(R13*1), AX; EACH_ROW(put, AX, stored); \
	ADDQ $(32*vectors), R13; SUBQ $vectors, DX; JMP block

// func multiply(dst, add, a, b *float64, width, depth, rows, vectors int)
//
// R8 is the bytes of a row, R13 those that are done, and DX counts the vectors
// that are left. R10 to R12 are the places of A's later columns, or of its first if dst lacks the row.
TEXT ·multiply(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ add+8(FP), SI
	MOVQ width+32(FP), R8
	SHLQ $3, R8
	MOVQ rows+48(FP), R9
	MOVQ vectors+56(FP), DX
	XORQ R13, R13
	MOVQ $8, R10
	MOVQ $16, R11
	MOVQ $24, R12
	CMPQ R9, $2
	CMOVQLT R13, R10
	CMOVQLE R13, R11
	CMPQ R9, $4
	CMOVQLT R13, R12

block:
	TESTQ DX, DX
	JZ    done
	MOVQ  a+16(FP), AX
	MOVQ  b+24(FP), BX
	ADDQ  R13, BX
	MOVQ  depth+40(FP), CX
	VXORPD Y0, Y0, Y0; VXORPD Y1, Y1, Y1; VXORPD Y2, Y2, Y2; VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4; VXORPD Y5, Y5, Y5; VXORPD Y6, Y6, Y6; VXORPD Y7, Y7, Y7
	VXORPD Y8, Y8, Y8; VXORPD Y9, Y9, Y9; VXORPD Y10, Y10, Y10; VXORPD Y11, Y11, Y11
	CMPQ  DX, $2
	JLT   one
	JEQ   two
	CMPQ  DX, $4
	JEQ   two
	BLOCK(3, LOAD3, ROW3, PLUS3, PUT3, sum3, added3, stored3)

two:
	BLOCK(2, LOAD2, ROW2, PLUS2, PUT2, sum2, added2, stored2)

one:
	BLOCK(1, LOAD1, ROW1, PLUS1, PUT1, sum1, added1, stored1)

done:
	VZEROUPPER
	RET

// The 32 bytes at tail+32-8*i mask the first i elements of a vector.
DATA tail<>+0(SB)/8, $-1
DATA tail<>+8(SB)/8, $-1
DATA tail<>+16(SB)/8, $-1
DATA tail<>+24(SB)/8, $-1
GLOBL tail<>(SB), RODATA|NOPTR, $64

// func affines(dst []float64, rows *float64, width int, z []float64)
//
// It takes four rows from R9 on at a time, and the last four whether or not some are done.
// R10 is the bytes of z's whole vectors, and Y8 masks the rest.
TEXT ·affines(SB), NOSPLIT, $0-64
	MOVQ    dst_base+0(FP), DI
	MOVQ    dst_len+8(FP), R13
	SUBQ    $4, R13
	MOVQ    width+32(FP), R8
	SHLQ    $3, R8
	LEAQ    (R8)(R8*2), R11
	MOVQ    z_base+40(FP), SI
	MOVQ    z_len+48(FP), R10
	SHLQ    $3, R10
	MOVQ    R10, CX
	ANDQ    $31, CX
	SUBQ    CX, R10
	LEAQ    tail<>+32(SB), AX
	SUBQ    CX, AX
	VMOVUPD (AX), Y8
	VMASKMOVPD (SI)(R10*1), Y8, Y9
	XORQ    R9, R9

four:
	CMPQ    R9, R13
	CMOVQGT R13, R9
	MOVQ    R9, AX
	IMULQ   R8, AX
	ADDQ    rows+24(FP), AX
	VMOVSD  (AX), X0
	VMOVSD  (AX)(R8*1), X1
	VMOVSD  (AX)(R8*2), X2
	VMOVSD  (AX)(R11*1), X3
	ADDQ    $8, AX
	XORQ    CX, CX

vector:
	VMOVUPD     (SI)(CX*1), Y4
	VFMADD231PD (AX), Y4, Y0
	VFMADD231PD (AX)(R8*1), Y4, Y1
	VFMADD231PD (AX)(R8*2), Y4, Y2
	VFMADD231PD (AX)(R11*1), Y4, Y3
	ADDQ        $32, AX
	ADDQ        $32, CX
	CMPQ        CX, R10
	JLT         vector

#define REST(at, sum) VMASKMOVPD at, Y8, Y4; VFMADD231PD Y9, Y4, sum
	REST((AX), Y0)
	REST((AX)(R8*1), Y1)
	REST((AX)(R8*2), Y2)
	REST((AX)(R11*1), Y3)
	VHADDPD    Y1, Y0, Y0
	VHADDPD    Y3, Y2, Y2
	VPERM2F128 $0x21, Y2, Y0, Y1
	VBLENDPD   $12, Y2, Y0, Y0
	VADDPD     Y1, Y0, Y0
	VMOVUPD    Y0, (DI)(R9*8)
	CMPQ       R9, R13
	LEAQ       4(R9), R9
	JLT        four
	VZEROUPPER
	RET
