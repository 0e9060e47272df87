package tiff

import "strings"

// The tags in use, by their numbers in TIFF 6.0.
const (
	tagSubfileType     = 254
	tagWidth           = 256
	tagHeight          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagFillOrder       = 266
	tagDescription     = 270
	tagStripOffsets    = 273
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagPlanar          = 284
	tagPredictor       = 317
	tagColourMap       = 320
	tagTileWidth       = 322
	tagTileHeight      = 323
	tagTileOffsets     = 324
	tagTileByteCounts  = 325
	tagExtraSamples    = 338
	tagSampleFormat    = 339
	tagImageDepth      = 32997 // SGI's extension for volumes.
	tagMetaMorphPlanes = 33629 // Has one value for each plane of an STK file.
)

// A directory is the list of tags that describes a page.
type directory struct {
	file    *File
	entries []byte
	next    uint64
	err     error // The first failure to read a tag.
}

// An entry is one tag. The zero value is an absent tag.
type entry struct {
	size, count uint64 // Size is that of one value, or 0 if it is no integer or text.
	field       []byte // The values if they fit, or else their offset.
}

func (f *File) entrySize() int { return 4 + 2*f.word }

func (f *File) directory(offset uint64) (*directory, error) {
	countSize := uint64(2)
	if f.word == 8 {
		countSize = 8
	}
	b, err := f.read(offset, countSize)
	if err != nil {
		return nil, err
	}
	count := f.unsigned(b)
	if count == 0 || count > 4096 {
		return nil, damaged("a directory has %d tags", count)
	}
	size := count * uint64(f.entrySize())
	if b, err = f.read(offset+countSize, size+uint64(f.word)); err != nil {
		return nil, err
	}
	return &directory{file: f, entries: b[:size], next: f.unsigned(b[size:])}, nil
}

func (d *directory) find(tag uint16) entry {
	f := d.file
	for b := d.entries; len(b) > 0; b = b[f.entrySize():] {
		if f.order.Uint16(b) != tag {
			continue
		}
		e := entry{count: f.unsigned(b[4 : 4+f.word]), field: b[4+f.word : f.entrySize()]}
		switch f.order.Uint16(b[2:]) {
		case 1, 2, 6, 7:
			e.size = 1
		case 3, 8:
			e.size = 2
		case 4, 9, 13:
			e.size = 4
		case 16, 17, 18:
			e.size = 8
		}
		return e
	}
	return entry{}
}

// bytes returns up to limit values of a tag, undecoded, and the size of each.
func (d *directory) bytes(tag uint16, limit int) ([]byte, int) {
	e := d.find(tag)
	if e.size == 0 {
		return nil, 1
	}
	n := min(e.count, uint64(limit)) * e.size
	if e.count <= uint64(len(e.field))/e.size {
		return e.field[:n], int(e.size)
	}
	b, err := d.file.read(d.file.unsigned(e.field), n)
	if d.err == nil {
		d.err = err
	}
	return b, int(e.size)
}

// numbers returns up to limit values of a tag.
func (d *directory) numbers(tag uint16, limit int) []uint64 {
	b, size := d.bytes(tag, limit)
	values := make([]uint64, len(b)/size)
	for i := range values {
		values[i] = d.file.unsigned(b[i*size : (i+1)*size])
	}
	return values
}

// number returns the first value of a tag, or fallback if it has none.
func (d *directory) number(tag uint16, fallback uint64) uint64 {
	if b, _ := d.bytes(tag, 1); len(b) > 0 {
		return d.file.unsigned(b)
	}
	return fallback
}

// text returns the beginning of a tag of text.
func (d *directory) text(tag uint16) string {
	b, _ := d.bytes(tag, 1<<16)
	return strings.TrimRight(string(b), "\x00")
}
