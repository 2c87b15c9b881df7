from libc.stdint cimport int64_t, uint8_t

from latticemc.kernels._arrays cimport address


cdef extern from "latticemc/spins/discrete/local/layout.h" nogil:
    enum:
        TILE
        SCRATCH
        MAX_DEGREE

    ctypedef struct Patch:
        int64_t start, length, first_link, degree, bundle

    ctypedef struct Link:
        int64_t first_run, coupling, counted

    ctypedef struct Run:
        pass

    ctypedef struct Layout:
        const Patch* patches
        const Link* links
        const Run* runs
        const uint8_t* twists
        int64_t patch_count, width

    ctypedef struct Cursor:
        int64_t run, used

    int tile_length(const Patch* patch, int64_t offset)
    Cursor start_of(const Link* link)
    const uint8_t* neighbours(
        const Layout* layout, const uint8_t* spins, Cursor* cursor, int length, uint8_t* scratch
    )


cdef inline Layout view_of(layout) except *:
    """Return the C view of a layout.Layout, which the caller must keep alive."""
    return Layout(
        <const Patch*>address(layout.patches),
        <const Link*>address(layout.links),
        <const Run*>address(layout.runs),
        <const uint8_t*>address(layout.twists),
        len(layout.patches),
        layout.width,
    )


cdef inline int64_t tile_count(const Patch* patch) noexcept nogil:
    return (patch.length + TILE - 1) // TILE


cdef inline bint is_heat_bath(int64_t sweep, int64_t period) noexcept nogil:
    """Tell whether a sweep is one of the rare ones by heat bath that keep a rule ergodic."""
    return period != 0 and sweep % period == period - 1
