//go:build !purego

package vec

func cpuid(leaf, subleaf uint32) (eax, ebx, ecx, edx uint32)

// xgetbv returns the register states that the operating system saves.
func xgetbv() uint32

func detect() Level {
	const (
		fmaOsxsaveAVX = 1<<12 | 1<<27 | 1<<28
		avx2BMI2      = 1<<5 | 1<<8
		avx512        = 1<<16 | 1<<17 | 1<<30 | 1<<31 // F, DQ, BW, VL
		ymmState      = 0x06
		zmmState      = 0xe6
	)
	leaves, _, _, _ := cpuid(0, 0)
	_, _, basic, _ := cpuid(1, 0)
	if leaves < 7 || basic&fmaOsxsaveAVX != fmaOsxsaveAVX {
		return Portable
	}
	_, extended, _, _ := cpuid(7, 0)
	switch saved := xgetbv(); {
	case extended&avx2BMI2 != avx2BMI2 || saved&ymmState != ymmState:
		return Portable
	case extended&avx512 != avx512 || saved&zmmState != zmmState:
		return AVX2
	}
	return AVX512
}
