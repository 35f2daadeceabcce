package plots

import (
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// A pdfCanvas mends the text of gonum's, which takes each byte for a letter of Latin-1.
// It writes those letters as text, and draws any other, such as σ, from its outline.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	var pending []rune
	flush := func() {
		latin := make([]byte, len(pending))
		for i, letter := range pending {
			latin[i] = byte(letter)
		}
		c.Canvas.FillString(face, at, string(latin))
		at.X += face.Width(string(pending))
		pending = nil
	}
	for _, letter := range text {
		if letter <= unicode.MaxLatin1 {
			pending = append(pending, letter)
			continue
		}
		flush()
		c.Fill(outline(face, at, letter))
		at.X += face.Width(string(letter))
	}
	flush()
}

// outline is empty for a letter that the font cannot give.
func outline(face font.Face, at vg.Point, letter rune) (path vg.Path) {
	const em = 1 << 12 // the size at which it is read, which only needs to be fine enough
	index, _ := face.Face.GlyphIndex(nil, letter)
	segments, _ := face.Face.LoadGlyph(nil, index, em, nil)
	point := func(p fixed.Point26_6) vg.Point {
		return at.Add(vg.Point{X: vg.Length(p.X), Y: -vg.Length(p.Y)}.Scale(face.Font.Size / em))
	}
	var latest vg.Point
	for _, segment := range segments {
		a, b, c := point(segment.Args[0]), point(segment.Args[1]), point(segment.Args[2])
		switch segment.Op {
		case sfnt.SegmentOpMoveTo:
			path.Move(a)
			latest = a
		case sfnt.SegmentOpLineTo:
			path.Line(a)
			latest = a
		case sfnt.SegmentOpQuadTo: // as the same curve of degree 3, since PDF has none of degree 2
			path.CubeTo(latest.Add(a.Scale(2)).Scale(1.0/3), b.Add(a.Scale(2)).Scale(1.0/3), b)
			latest = b
		case sfnt.SegmentOpCubeTo:
			path.CubeTo(a, b, c)
			latest = c
		}
	}
	return path
}
