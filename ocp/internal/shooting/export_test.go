package shooting

// SharesTapes reports whether two transcriptions have the very same.
func (t *Transcription) SharesTapes(other *Transcription) bool {
	return t.stages.tapes == other.stages.tapes
}
