package reference

import (
	"os"
	"path/filepath"
	"testing"
)

// CheckFile returns the path of a real measurement that the project may not
// ship. It skips the test unless CPGD_DATA names their folder.
func CheckFile(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("CPGD_DATA")
	if folder == "" {
		t.Skip("CPGD_DATA does not name the folder of real files, which are not part of the project")
	}
	return filepath.Join(folder, name)
}
