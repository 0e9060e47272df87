package input

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestReadAllKeepsToItsLimit(t *testing.T) {
	for name, open := range map[string]func() io.Reader{
		"stream": func() io.Reader { return iotest.OneByteReader(strings.NewReader("abcde")) },
		"rest of a file": func() io.Reader {
			r := strings.NewReader("_abcde")
			r.ReadByte()
			return r
		},
	} {
		if content, err := ReadAll(open(), 5); content != "abcde" || err != nil {
			t.Errorf("%s at the limit: got %q, %v", name, content, err)
		}
		if _, err := ReadAll(open(), 4); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%s past the limit: got %v", name, err)
		}
	}
}
