/*
 * MATLAB files of version 7.3, which are HDF5. libmatio 1.5.23 cannot open those that Julia writes,
 * so libhdf5 reads them directly.
 */
#include <string.h>

#include "lib/base/mem.h"
#include "lib/formats/hdf.h"
#include "lib/formats/matlab.h"

struct walk {
    struct datafile *file;
    const char *prefix;
    int depth;
    size_t *bytes; /* read so far */
    struct error *error;
};

static bool damaged(const struct walk *walk, const char *name)
{
    return error_input(walk->error, "its variable '%.80s' is damaged", name);
}

/* The whole dataset, or NULL. */
static void *read_whole(const struct walk *walk, hid_t dataset, hid_t type, size_t count,
                        const char *name)
{
    if (count > (MATLAB_MAX_BYTES - *walk->bytes) / sizeof(double)) {
        matlab_refuse_size(walk->error);
        return NULL;
    }
    *walk->bytes += count * H5Tget_size(type);
    void *values = mem_alloc(count, H5Tget_size(type));
    if (H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0)
        return values;
    free(values);
    damaged(walk, name);
    return NULL;
}

static bool add_object(struct walk walk, hid_t object, const char *name);

static bool add_cells(const struct walk *walk, hid_t dataset, size_t count, const char *name)
{
    hobj_ref_t *references = read_whole(walk, dataset, H5T_STD_REF_OBJ, count, name);
    bool ok = references;
    for (size_t i = 0; ok && i < count; i++) {
        char *own = count == 1 ? mem_strdup(name) : mem_printf("%s.%zu", name, i);
        ok = add_object(*walk, H5Rdereference2(dataset, H5P_DEFAULT, H5R_OBJECT, &references[i]),
                        own);
        free(own);
    }
    free(references);
    return ok;
}

static bool add_dataset(const struct walk *walk, hid_t dataset, const char *class, const char *name)
{
    hid_t space = H5Dget_space(dataset), stored = H5Dget_type(dataset);
    hsize_t extent[H5S_MAX_RANK];
    int rank = H5Sget_simple_extent_dims(space, extent, NULL);
    hssize_t count = H5Sget_simple_extent_npoints(space);
    H5T_class_t kind = H5Tget_class(stored);
    H5Sclose(space);
    H5Tclose(stored);
    if (rank < 0 || count < 0)
        return damaged(walk, name);
    if (kind == H5T_REFERENCE)
        return add_cells(walk, dataset, (size_t)count, name);
    bool is_single = !strcmp(class, "single");
    if ((kind != H5T_INTEGER && kind != H5T_FLOAT) ||
        !(is_single || !strcmp(class, "double") || !strcmp(class, "logical") ||
          !strncmp(class + (*class == 'u'), "int", 3)))
        return true;
    size_t dimensions[H5S_MAX_RANK] = {0};
    struct number_type type = NUMBER_DOUBLE;
    /* An empty array stores its dimensions in place of its values. */
    if (hdf_number(dataset, ".", "MATLAB_empty", 0) != 0)
        return matlab_add(walk->file, name, dimensions, 1, NULL, type, walk->error);
    for (int i = 0; i < rank; i++)
        dimensions[i] = extent[rank - 1 - i];
    type.width = is_single ? sizeof(float) : sizeof(double);
    void *values = read_whole(walk, dataset, is_single ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE,
                              (size_t)count, name);
    return values && matlab_add(walk->file, name, dimensions, rank, values, type, walk->error);
}

static herr_t visit(hid_t group, const char *member, const H5L_info_t *link, void *argument)
{
    const struct walk *walk = argument;
    (void)link;
    char *name = mem_printf("%s%s%s", walk->prefix, *walk->prefix ? "." : "", member);
    bool ok = *member == '#' || add_object(*walk, H5Oopen(group, member, H5P_DEFAULT), name);
    free(name);
    return !ok;
}

static bool add_members(struct walk walk, hid_t group, const char *name)
{
    walk.prefix = name;
    herr_t result = H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, NULL, visit, &walk);
    return result < 0 ? damaged(&walk, name) : !result;
}

/* Closes the object. */
static bool add_object(struct walk walk, hid_t object, const char *name)
{
    if (object < 0)
        return damaged(&walk, name);
    char class[HDF_TEXT_SIZE];
    hdf_text(object, ".", "MATLAB_class", class);
    bool ok = walk.depth++ > MATLAB_DEEPEST ||
              (H5Iget_type(object) == H5I_DATASET
                   ? add_dataset(&walk, object, class, name)
                   : strcmp(class, "struct") != 0 || add_members(walk, object, name));
    H5Oclose(object);
    return ok;
}

static bool open_matlab(struct datafile *file, struct error *error)
{
    hid_t root = hdf_open(file->path);
    if (root < 0)
        return error_input(error, "it starts as MATLAB 7.3, but is cut short or damaged");
    struct walk walk = {.file = file, .bytes = &(size_t){0}, .error = error};
    return add_members(walk, root, "") && matlab_find_rate(file, error);
}

static bool recognise(const uint8_t *head)
{
    return matlab_version(head) == 2;
}

const struct format format_mat73 = {
    .name = "MATLAB 7.3", .uses_library = true, .recognise = recognise, .open = open_matlab};
