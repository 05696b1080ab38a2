#include "lib/wire/key.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

#include "lib/base/fs.h"
#include "lib/formats/text.h"

enum { LARGEST_FILE = 1 << 16, KEY_BYTES = 32 };

static bool find_key(const char *text, const char *label, char key[KEY_LENGTH + 1])
{
    const char *line = text ? strstr(text, label) : NULL;
    const char *quote = line ? strchr(line, '"') : NULL;
    if (!quote || strcspn(quote + 1, "\"") != KEY_LENGTH)
        return false;
    memcpy(key, quote + 1, KEY_LENGTH);
    key[KEY_LENGTH] = '\0';
    uint8_t bytes[KEY_BYTES];
    for (const char *c = key; *c; c++)
        if (*c <= ' ' || *c > '~')
            return false;
    return zmq_z85_decode(bytes, key);
}

bool key_read(struct key *key, const char *path, bool need_secret, struct error *error)
{
    *key = (struct key){0};
    struct buffer text = {0};
    if (!text_read(path, LARGEST_FILE, &text, error))
        return false;
    bool has_public = find_key(text.data, "public-key", key->public_text);
    bool has_secret = need_secret && find_key(text.data, "secret-key", key->secret_text);
    buffer_free(&text);
    if (!has_public)
        return error_input(error, "%s is not a key; gclamp keygen makes one", path);
    if (need_secret && !has_secret)
        return error_input(error, "%s is only a public key; give the .key file of the pair", path);
    return true;
}

static bool write_key(const struct key *key, const char *path, bool secret, struct error *error)
{
    struct buffer text = {0};
    buffer_printf(&text, "#   %s\nmetadata\ncurve\n    public-key = \"%s\"\n",
                  secret ? "A secret gclamp key. Give it to nobody." : "A public gclamp key.",
                  key->public_text);
    if (secret)
        buffer_printf(&text, "    secret-key = \"%s\"\n", key->secret_text);
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, secret ? 0600 : 0644);
    bool ok = (fd >= 0 && fs_write_all(fd, text.data, text.size)) ||
              error_input(error, "cannot write %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    buffer_free(&text);
    return ok;
}

bool key_generate(struct key *key, const char *secret_path, const char *public_path,
                  struct error *error)
{
    if (fs_exists(secret_path) || fs_exists(public_path))
        return error_input(error, "%s exists, and a key is never overwritten",
                           fs_exists(secret_path) ? secret_path : public_path);
    if (zmq_curve_keypair(key->public_text, key->secret_text))
        return error_failed(error, "cannot make a key: %s", zmq_strerror(errno));
    return write_key(key, secret_path, true, error) && write_key(key, public_path, false, error);
}
