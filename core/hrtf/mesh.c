/* Triangulates the sphere. The convex hull of points on a sphere is their Delaunay triangulation;
 * Qhull finds it. Holes in the measured grid first get points of their own, so that the hull
 * surrounds the head and no triangle is huge. */
#include <libqhull_r/qhull_ra.h>

#include "hrtf/measured.h"

enum { RING_STEP_DEG = 30, MOST_ADDED = 64 };

/* A gap up to twice this wide is bridged by plain interpolation. */
#define HOLE_RADIUS_DEG 24.0

static void add_if_in_hole(struct mesh *mesh, size_t measured, struct vec3 direction)
{
    const float near = cosf((float)radians(HOLE_RADIUS_DEG));
    for (size_t m = 0; m < measured; m++)
        if (vec3_dot(mesh->vertices[m], direction) > near)
            return;
    mesh->vertices[mesh->vertex_count++] = direction;
}

static void fill_holes(struct mesh *mesh)
{
    const size_t measured = mesh->vertex_count;
    for (int elevation = -90; elevation <= 90; elevation += RING_STEP_DEG) {
        const int count = abs(elevation) == 90 ? 1 : abs(elevation) == 60 ? 8 : 12;
        for (int i = 0; i < count; i++)
            add_if_in_hole(mesh, measured, direction_of(2 * M_PI * i / count, radians(elevation)));
    }
}

/* In doubles, since the corners of a dense grid's triangle are nearly the same. */
static void set_corners(struct mesh *mesh, struct hrtf_triangle *triangle)
{
    double corners[3][3], normals[3][3], volume = 0;
    for (int i = 0; i < 3; i++) {
        const struct vec3 v = mesh->vertices[triangle->vertex[i]];
        corners[i][0] = v.x;
        corners[i][1] = v.y;
        corners[i][2] = v.z;
    }
    for (int i = 0; i < 3; i++) {
        const double *a = corners[(i + 1) % 3], *b = corners[(i + 2) % 3];
        for (int k = 0; k < 3; k++)
            normals[i][k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
        volume += corners[0][i] * normals[0][i];
    }
    const double scale = 1 / copysign(fmax(fabs(volume), 1e-11), volume);
    for (int i = 0; i < 3; i++) {
        triangle->dual[i] =
            (struct vec3){(float)(normals[i][0] * scale), (float)(normals[i][1] * scale),
                          (float)(normals[i][2] * scale)};
        mesh->area_shares[triangle->vertex[i]] += (float)(fabs(volume) / (6 * 4 * M_PI));
    }
}

/* In a simplicial facet, neighbour i lies opposite vertex i. */
static void copy_hull(struct mesh *mesh, qhT *qh)
{
    facetT *facet;
    for (facet = qh->facet_list; facet && facet->next; facet = facet->next)
        facet->visitid = (unsigned)mesh->triangle_count++;
    for (facet = qh->facet_list; facet && facet->next; facet = facet->next) {
        struct hrtf_triangle *triangle = &mesh->triangles[facet->visitid];
        for (int i = 0; i < 3; i++) {
            const vertexT *vertex = SETelem_(facet->vertices, i);
            const facetT *neighbour = SETelem_(facet->neighbors, i);
            triangle->vertex[i] = (uint32_t)qh_pointid(qh, vertex->point);
            triangle->neighbour[i] = neighbour->visitid;
        }
        set_corners(mesh, triangle);
    }
}

static bool triangulate(struct mesh *mesh, qhT *qh, coordT *points, FILE *chatter)
{
    for (size_t i = 0; i < mesh->vertex_count; i++) {
        points[3 * i] = mesh->vertices[i].x;
        points[3 * i + 1] = mesh->vertices[i].y;
        points[3 * i + 2] = mesh->vertices[i].z;
    }
    /* Regular grids have four points in a plane. QJ jiggles them, the same way on each run. */
    char options[] = "qhull QJ Pp";
    qh_zero(qh, chatter);
    const bool ok =
        qh_new_qhull(qh, 3, (int)mesh->vertex_count, points, False, options, NULL, chatter) == 0 &&
        (size_t)qh->num_facets <= 2 * mesh->vertex_count;
    if (ok)
        copy_hull(mesh, qh);
    int leaked_blocks, leaked_bytes;
    qh_freeqhull(qh, !qh_ALL);
    qh_memfreeshort(qh, &leaked_blocks, &leaked_bytes);
    return ok;
}

int mesh_build(struct mesh *mesh, const struct vec3 *directions, size_t count, otolith_error *error)
{
    const size_t most = count + MOST_ADDED;
    *mesh = (struct mesh){calloc(most, sizeof *mesh->vertices), calloc(most, sizeof(float)),
                          calloc(2 * most, sizeof *mesh->triangles), count, 0};
    coordT *points = calloc(3 * most, sizeof *points);
    qhT *qh = calloc(1, sizeof *qh);
    char unread[256];
    FILE *chatter = fmemopen(unread, sizeof unread, "w");

    int result = 0;
    if (mesh->vertices && mesh->area_shares && mesh->triangles && points && qh && chatter) {
        memcpy(mesh->vertices, directions, count * sizeof *directions);
        fill_holes(mesh);
        if (!triangulate(mesh, qh, points, chatter))
            result = FAIL(error, -EINVAL, "its directions cannot be triangulated");
    } else {
        result = FAIL_NO_MEMORY(error);
    }
    if (chatter)
        fclose(chatter);
    free(points);
    free(qh);
    return result;
}

void mesh_free(struct mesh *mesh)
{
    free(mesh->vertices);
    free(mesh->area_shares);
    free(mesh->triangles);
}
