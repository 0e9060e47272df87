package tiff

import (
	"bufio"
	"compress/zlib"
	"errors"
	"io"
	"math/bits"

	"golang.org/x/image/tiff/lzw"
)

// A decoder holds the buffers that the chunks of a file share.
type decoder struct {
	buffered *bufio.Reader
	inflater io.ReadCloser
	row      []byte
	scratch  []byte
}

// chunk returns a reader of the uncompressed bytes in count bytes from an offset.
func (f *File) chunk(p *page, offset, count uint64) (io.Reader, error) {
	size := uint64(f.data.Size())
	if offset == 0 || offset >= size {
		return nil, io.ErrUnexpectedEOF
	}
	var stored io.Reader = io.NewSectionReader(f.data, int64(offset), int64(min(count, size-offset)))
	if p.reversedBits {
		stored = bitReverser{stored}
	}
	d := &f.decoder
	if d.buffered == nil {
		d.buffered = bufio.NewReaderSize(nil, 1<<16)
	}
	d.buffered.Reset(stored)
	switch p.compression {
	case lzwCoded:
		return lzw.NewReader(d.buffered, lzw.MSB, 8), nil
	case packBits:
		return &packBitsReader{source: d.buffered}, nil
	case uncompressed:
		return d.buffered, nil
	}
	if d.inflater != nil {
		return d.inflater, d.inflater.(zlib.Resetter).Reset(d.buffered, nil)
	}
	inflater, err := zlib.NewReader(d.buffered)
	if err == nil {
		d.inflater = inflater
	}
	return inflater, err
}

// checkEnd has a deflated chunk compare its checksum, which it does at its end.
func checkEnd(p *page, chunk io.Reader) error {
	if p.compression != deflated && p.compression != oldDeflated {
		return nil
	}
	if _, err := chunk.Read(make([]byte, 1)); errors.Is(err, zlib.ErrChecksum) {
		return err
	}
	return nil
}

// A bitReverser reads bytes that are stored with the lowest bit first.
type bitReverser struct{ io.Reader }

func (r bitReverser) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	for i := range b[:n] {
		b[i] = bits.Reverse8(b[i])
	}
	return n, err
}

// A packBitsReader undoes the run-length coding of TIFF 6.0, section 9.
type packBitsReader struct {
	source  *bufio.Reader
	run     [128]byte
	pending []byte
}

func (r *packBitsReader) Read(b []byte) (int, error) {
	for len(r.pending) == 0 {
		code, err := r.source.ReadByte()
		switch {
		case err != nil:
		case code < 128:
			r.pending = r.run[:code+1]
			_, err = io.ReadFull(r.source, r.pending)
		case code > 128:
			r.pending = r.run[:257-int(code)]
			code, err = r.source.ReadByte()
			for i := range r.pending {
				r.pending[i] = code
			}
		}
		if err != nil {
			r.pending = nil
			return 0, err
		}
	}
	n := copy(b, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}
