// Package model has ready problems for package cpgd: peaks in a spectrum, spots
// in an image, and the examples of the paper. Each embeds a [cpgd.Problem], so
// it goes to [cpgd.Solve] and [cpgd.Descend] as it is, and its fields, such as
// Lambda, can be changed.
package model
