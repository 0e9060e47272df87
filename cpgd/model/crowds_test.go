package model_test

import (
	"math/rand/v2"
	"testing"
)

func randomPlaces(count, dim int, length float64, rng *rand.Rand) [][]float64 {
	places := make([][]float64, count)
	for i := range places {
		for range dim {
			places[i] = append(places[i], length*rng.Float64())
		}
	}
	return places
}

// crowdedSpectrum draws lines at random places, with heights about the given one and σ in
// a range, in white noise of deviation 1.
func crowdedSpectrum(samples, count int, shape func(float64) float64, height, narrowest, widest, jaccard float64) func(*rand.Rand) scene {
	return func(rng *rand.Rand) scene {
		s := scene{truth: randomPlaces(count, 1, float64(samples-1), rng), within: 3, jaccard: jaccard}
		var lines [][3]float64
		for _, place := range s.truth {
			lines = append(lines, [3]float64{place[0], height * (0.5 + rng.Float64()), narrowest + (widest-narrowest)*rng.Float64()})
		}
		s.values = sampled(samples, func(x float64) float64 { return 50 + linesAt(x, shape, lines...) + rng.NormFloat64() })
		return s
	}
}

func crowdedImage(side, count int, flux, jaccard float64) func(*rand.Rand) scene {
	return func(rng *rand.Rand) scene {
		s := photograph(side, randomPlaces(count, 2, float64(side-1), rng), flux, 1.4, func(photons, _, _ float64) float64 { return readOut(photons, rng) })
		s.jaccard = jaccard
		return s
	}
}

// In a crowd some sources lie too close to be told apart, so each kind has the Jaccard
// index that counts as right. A crowd that is taken for noise gets next to none.
var crowds = map[string]func(*rand.Rand) scene{
	"bright lines, 5σ apart":  crowdedSpectrum(1500, 75, bell, 1000, 4, 4, 0.65),
	"bright lines, 3σ apart":  crowdedSpectrum(1500, 120, bell, 1000, 4, 4, 0.55),
	"faint lines, 3σ apart":   crowdedSpectrum(1500, 120, bell, 30, 4, 4, 0.55),
	"lines of several widths": crowdedSpectrum(1500, 40, bell, 300, 3, 6, 0.55),
	"Lorentzian lines":        crowdedSpectrum(1000, 25, cauchy, 300, 3, 6, 0.55),
	"bright star field":       crowdedImage(128, 60, 20000, 0.9),
	"bright dense emitters":   crowdedImage(64, 125, 20000, 0.7),
	"faint dense emitters":    crowdedImage(64, 100, 600, 0.65),
}

func TestDefaultsOnCrowds(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	checkRates(t, crowds, 0.9, func(draw func(*rand.Rand) scene, t *testing.T, seed uint64) error {
		return draw(rand.New(rand.NewPCG(seed, 16))).try(t)
	})
}
