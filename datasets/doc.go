// Package datasets supplies data for the problems of package model: real
// measurements that come with the module, seeded teacher-student generators,
// and readers for one's own tables and images.
//
// The bundled data are [Steel], [CO2], [Hubble] and [BreastCancer]. Each call
// decodes a fresh copy, so a program pays only for what it uses and may change
// what it gets. Their credits and licences are in data/README.md.
//
// [LoadTable] reads a spectrum or any other table of x and y, [LoadImage] an
// image, and [OpenStack] the frames of a stack. They take files as instruments
// and spreadsheets write them; docs/files.md has the formats and the rules.
package datasets
