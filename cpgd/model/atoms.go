package model

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
)

func badInput(format string, args ...any) error {
	return fmt.Errorf("model: %w: %s", cpgd.ErrInvalid, fmt.Sprintf(format, args...))
}

// stopped returns the error of a context that has ended.
func stopped(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("model: stopped early: %w", err)
	}
	return nil
}

// checkAtoms reports an atom of the named measure that is not one of the space.
func checkAtoms(space cpgd.Space, nu cpgd.Measure, name string) error {
	for i, a := range nu {
		if !(math.Abs(a.Weight) <= math.MaxFloat64) {
			return badInput("atom %d of %s has the weight %g", i, name, a.Weight)
		}
		if !space.Contains(a.Position) {
			return badInput("atom %d of %s is at %v, which is no point of %v", i, name, a.Position, space)
		}
	}
	return nil
}

func hasNegative(nu cpgd.Measure) bool {
	return slices.ContainsFunc(nu, func(a cpgd.Atom) bool { return a.Weight < 0 })
}

// placeAtoms places an operator at the atoms, and returns their weights.
func placeAtoms(operator cpgd.Operator, nu cpgd.Measure) []float64 {
	weights := make([]float64, len(nu))
	var positions []float64
	for i, a := range nu {
		weights[i], positions = a.Weight, append(slices.Grow(positions, (len(nu)-i)*len(a.Position)), a.Position...)
	}
	operator.Place(positions)
	return weights
}

// superpose stores ∫ φ dν in dst.
func superpose(dst []float64, phi cpgd.Accelerated, nu cpgd.Measure) {
	operator := phi.NewOperator()
	operator.Apply(dst, placeAtoms(operator, nu))
}
