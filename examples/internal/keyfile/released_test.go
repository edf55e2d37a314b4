package keyfile

import (
	"encoding/hex"
	"slices"
	"testing"
)

// The release's -new-key-file wrote released.keys. The file of eight, the most
// that a node takes, adds the key lines of seven more such files, as one does to
// change keys. Neither is ever made again.
func TestReadsTheReleasesFilesWhole(t *testing.T) {
	keys := []string{
		"31d03b2a78c558f12674c6612bc6ac61bb18081a32541969aabdcc89a96240ac",
		"30dd0229f56483657f8111e9a13fe13e2720484e90a00935ec79ba4ab594caf2",
		"ed99e46e17b9035c0767c39f7727f6ea16a6a50819fca2087fe6a7260abff458",
		"8e1d40411e7958e2d1c89cba3f3e9a8da812ef3301632487ec125573690c0c18",
		"0ac75a610999df5b9442270cbbb78bf71e5e3aa1c8a60cda8368ee3582070e6a",
		"512289eb833623b55f7e033d4d8ee8a5029021aaf97edc9bef0e4bd7835066eb",
		"278e87716aa8849e5d8c99f6e71bf5dc8f8c6f2f1ff47a94a379d4a2a216c9ba",
		"973e0522dec9bf4b26dafb97f8d72b9b7dfdf4904a4603f2a19fd9bd954684e0",
	}
	for path, want := range map[string][]string{"testdata/released.keys": keys[:1], "testdata/released-eight.keys": keys} {
		read, err := Read(path)
		var got []string
		for _, key := range read {
			got = append(got, hex.EncodeToString(key))
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("Read(%s) = %v, %v, want %v", path, got, err, want)
		}
	}
}
