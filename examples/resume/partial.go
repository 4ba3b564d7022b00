package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
)

// partialFile is a download on the disk. NAME.part has its bytes so far, and NAME.part.hash says
// which file they are from. Only a whole, verified file gets the name itself.
type partialFile struct {
	*os.File
	name  string
	offer offer
	size  uint64
}

// openPartial keeps the bytes of earlier connections, unless the server's file has changed.
func openPartial(name string, o offer) (*partialFile, error) {
	flags := os.O_RDWR | os.O_CREATE | os.O_APPEND
	hash, _ := os.ReadFile(name + ".part.hash") // without it, the download starts over
	if !bytes.Equal(hash, o.Hash[:]) {
		flags |= os.O_TRUNC
	}
	file, err := os.OpenFile(name+".part", flags, 0o666)
	if err != nil {
		return nil, err
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err := cmp.Or(err, os.WriteFile(name+".part.hash", o.Hash[:], 0o666)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &partialFile{File: file, name: name, offer: o, size: uint64(size)}, nil
}

func (f *partialFile) complete() bool { return f.size >= f.offer.Size }

func (f *partialFile) append(block []byte) error {
	if f.size+uint64(len(block)) > f.offer.Size {
		return fmt.Errorf("the server sent more than the %d bytes that it offered", f.offer.Size)
	}
	n, err := f.Write(block)
	f.size += uint64(n)
	return err
}

// finish verifies the file and gives it its name. A damaged one is removed, so the next run starts over.
func (f *partialFile) finish() error {
	hasher := sha256.New()
	_, err := io.Copy(hasher, io.NewSectionReader(f, 0, int64(f.size)))
	if err := cmp.Or(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if hash := hasher.Sum(nil); !bytes.Equal(hash, f.offer.Hash[:]) {
		err := fmt.Errorf("the download's SHA-256 is %x, not %x", hash, f.offer.Hash)
		return errors.Join(err, os.Remove(f.Name()), os.Remove(f.Name()+".hash"))
	}
	if err := os.Rename(f.Name(), f.name); err != nil {
		return err
	}
	return os.Remove(f.Name() + ".hash")
}
