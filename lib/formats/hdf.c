#include "lib/formats/hdf.h"

#include <stdio.h>
#include <string.h>

#include "lib/formats/source.h"

/* Deflate packs at most 1032 to 1; other filters do better on a constant. */
enum { BEST_PACKING = 100000 };

enum { CHUNK_CACHE_BYTES = 64 << 20, CHUNK_CACHE_SLOTS = 13 };

hid_t hdf_open(const char *path)
{
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_cache(access, 0, CHUNK_CACHE_SLOTS, CHUNK_CACHE_BYTES, 1);
    H5Pset_file_locking(access, false, true);
    hid_t file = H5Fopen(path, H5F_ACC_RDONLY, access);
    H5Pclose(access);
    return file;
}

static hid_t open_single(hid_t parent, const char *path, const char *name)
{
    hid_t attribute = H5Aopen_by_name(parent, path, name, H5P_DEFAULT, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    bool is_single = H5Sget_simple_extent_npoints(space) == 1;
    H5Sclose(space);
    if (!is_single)
        H5Aclose(attribute);
    return is_single ? attribute : H5I_INVALID_HID;
}

void hdf_text(hid_t parent, const char *path, const char *name, char text[HDF_TEXT_SIZE])
{
    hid_t attribute = open_single(parent, path, name), type = H5Aget_type(attribute);
    char *variable = NULL;
    memset(text, 0, HDF_TEXT_SIZE);
    if (H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) > 0) {
        if (H5Aread(attribute, type, &variable) >= 0 && variable)
            snprintf(text, HDF_TEXT_SIZE, "%s", variable);
        H5free_memory(variable);
    } else if (H5Tget_class(type) == H5T_STRING && H5Tget_size(type) < HDF_TEXT_SIZE)
        H5Aread(attribute, type, text);
    H5Tclose(type);
    H5Aclose(attribute);
}

double hdf_number(hid_t parent, const char *path, const char *name, double fallback)
{
    hid_t attribute = open_single(parent, path, name), type = H5Aget_type(attribute);
    double value;
    if (H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) < 0)
        value = fallback;
    else if (H5Tget_class(type) == H5T_FLOAT && H5Tget_size(type) == sizeof(float))
        value = number_widen((float)value);
    H5Tclose(type);
    H5Aclose(attribute);
    return value;
}

int64_t hdf_length(hid_t parent, const char *path)
{
    if (H5Lexists(parent, path, H5P_DEFAULT) <= 0)
        return HDF_NO_LIST;
    hid_t dataset = H5Dopen2(parent, path, H5P_DEFAULT);
    hid_t space = H5Dget_space(dataset), type = H5Dget_type(dataset);
    H5T_class_t class = H5Tget_class(type);
    int64_t length = H5Sget_simple_extent_npoints(space);
    if (dataset >= 0 &&
        (H5Sget_simple_extent_ndims(space) != 1 || (class != H5T_INTEGER && class != H5T_FLOAT)))
        length = HDF_NO_LIST;
    /* The library makes up zeros for samples that were never written, however many. */
    else if (length < 0 || (double)length > (double)H5Dget_storage_size(dataset) * BEST_PACKING)
        length = HDF_DAMAGED;
    H5Tclose(type);
    H5Sclose(space);
    H5Dclose(dataset);
    return length;
}

bool hdf_read(hid_t dataset, size_t first, size_t count, double *values)
{
    hsize_t start = first, length = count;
    hid_t stored = H5Dget_space(dataset), wanted = H5Screate_simple(1, &length, NULL);
    bool ok = H5Sselect_hyperslab(stored, H5S_SELECT_SET, &start, NULL, &length, NULL) >= 0 &&
              H5Dread(dataset, H5T_NATIVE_DOUBLE, wanted, stored, H5P_DEFAULT, values) >= 0;
    H5Sclose(wanted);
    H5Sclose(stored);
    return ok;
}

bool hdf_read_at(hid_t parent, const char *path, size_t first, size_t count, double *values)
{
    hid_t dataset = H5Dopen2(parent, path, H5P_DEFAULT);
    bool ok = hdf_read(dataset, first, count, values);
    H5Dclose(dataset);
    return ok;
}
