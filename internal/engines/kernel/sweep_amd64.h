// CONSTANTS puts those of a stage into its Jacobian. It changes AX, BX, CX and X0.
#define CONSTANTS(stage, loop) \
	MOVQ Sweep_Rows(DI), CX; MOVQ stage, AX; IMULQ CX, AX; MOVQ Sweep_Constant(DI), BX; LEAQ (BX)(AX*8), BX; \
	IMULQ R8, AX; ADDQ Sweep_Jacobian(DI), AX; \
loop: \
	VMOVSD (BX), X0; VMOVSD X0, (AX); ADDQ $8, BX; ADDQ R8, AX; DECQ CX; JNZ loop

// BEGIN and PROCEED put the constants in place one stage early, since a vector cannot be read soon after a part of it is written.
#define BEGIN(stage) DECQ stage; CONSTANTS(stage, firstConstants); INCQ stage
#define PROCEED(stage) CMPQ stage, first+8(FP); JEQ proceed; DECQ stage; CONSTANTS(stage, constants); INCQ stage; proceed:
