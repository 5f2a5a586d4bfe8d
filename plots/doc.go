// Package plots draws the solution of an optimal control problem as PNG, SVG
// or PDF.
//
//   - [Trajectory] shows what to do and when: states, controls, data and cost over time.
//   - [Plane] shows why: the path over the plateaus of the Mayer cost, or
//     past its targets, and what the path constraints forbid.
//   - [Histogram] shows how the cost of an uncertain problem varies from run to run.
//   - [Convergence] shows what the search cost: best cost and bound against inner solves.
//   - [Overview] puts those that apply on one page.
//   - [Curves] draws any labelled staircases, such as the profiles of methods.
//
// The record of a minimization, a [Search], is drawn by [Landscape],
// [SearchConvergence] and [SearchOverview].
//
// A figure is 7 inches wide, the text width of a two-column paper, and as high
// as its content needs. SVG and PDF hold only vectors and text. Colours differ
// in lightness or come with a difference in shape, so a figure can be read
// without colour vision. Values that are not finite leave gaps.
//
// The font covers Latin, Greek and Cyrillic. Any other character stays as it
// is in SVG, and is spelt as its code point, such as [U+901F], in PNG and PDF.
package plots

// How the package is put together: a picture (trajectory.go, plane.go,
// convergence.go) turns a solution into blocks of panels. A panel is two axes
// and a stack of layers, which hold geometry in the unit square and know
// nothing of control problems. Encoding lays the blocks out on a page
// (layout.go) and draws them on a canvas of gonum/plot. The layout is done here
// because a plot.Plot sizes its data area from its own labels, whereas these
// pictures need frames that line up, and names that wrap.
