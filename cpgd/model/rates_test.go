package model_test

import (
	"fmt"
	"os"
	"testing"
)

// seeds returns the range of seeds on which a rate is measured, given the number for
// an ordinary run. CONIC_LONG=1 asks for a hundred that no rule was tuned on, and
// CONIC_SEEDS=FIRST:COUNT for any others.
func seeds(t *testing.T, few uint64) (first, count uint64) {
	switch given := os.Getenv("CONIC_SEEDS"); {
	case given != "":
		if _, err := fmt.Sscanf(given, "%d:%d", &first, &count); err != nil {
			t.Fatalf("CONIC_SEEDS is %q, not FIRST:COUNT", given)
		}
		return first, count
	case os.Getenv("CONIC_LONG") != "":
		return 9000, 100
	}
	return 0, few
}

// checkRates tries each kind of input on the seeds. It fails if more than a twentieth
// of all the trials go wrong or, given seeds enough to tell, if the share that is right
// of one kind is below its least.
func checkRates[Kind any](t *testing.T, kinds map[string]Kind, least float64, try func(Kind, *testing.T, uint64) error) {
	const enough = 50
	first, count := seeds(t, 1)
	var trials, wrong uint64
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) {
			right := count
			for seed := first; seed < first+count; seed++ {
				if err := try(kind, t, seed); err != nil {
					right--
					t.Logf("seed %d: %v", seed, err)
				}
			}
			trials, wrong = trials+count, wrong+count-right
			if t.Logf("right in %d of %d", right, count); count >= enough && float64(right) < least*float64(count) {
				t.Fail()
			}
		})
	}
	if wrong > (trials+19)/20 {
		t.Errorf("%d of %d trials go wrong", wrong, trials)
	}
}
