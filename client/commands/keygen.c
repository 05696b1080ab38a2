#include "client/command.h"
#include "client/output.h"
#include "lib/base/mem.h"
#include "lib/wire/key.h"

static bool run(const struct invocation *call, struct error *error)
{
    char *secret = mem_printf("%s.key", call->operands[0]);
    char *public = mem_printf("%s.pub", call->operands[0]);
    struct key key;
    bool ok = key_generate(&key, secret, public, error);
    if (ok && call->json) {
        json_t *result = json_pack("{so so ss}", "secret_file", json_text(secret), "public_file",
                                   json_text(public), "public_key", key.public_text);
        output_json(result);
        json_decref(result);
    } else if (ok) {
        output_line("%s is secret, and stays on this machine.\n%s is for the other side.", secret,
                    public);
    }
    free(secret);
    free(public);
    return ok;
}

const struct command command_keygen = {
    .name = "keygen",
    .group = GROUP_DAEMON,
    .operands = "NAME",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Make a pair of keys, for use across a network",
    .details = "Writes NAME.key and NAME.pub. The daemon needs a pair, and so does each client.\n\n"
               "  gclampd --rig rig.ini --listen 'tcp://*:5600' --key rig.key --monitor desk.pub\n"
               "  gclamp monitor --connect tcp://rig-pc:5600 --key desk.key --server-key rig.pub",
    .run = run,
};
