//go:build !purego

#include "go_asm.h"
#include "textflag.h"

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
