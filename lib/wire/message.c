#include "lib/wire/message.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

void wire_set_option(void *socket, int option, int value)
{
    zmq_setsockopt(socket, option, &value, sizeof value);
}

void *wire_socket(void *context, int type)
{
    void *socket = zmq_socket(context, type);
    if (!socket)
        abort(); /* out of memory or descriptors */
    wire_set_option(socket, ZMQ_LINGER, 0);
    return socket;
}

char *message_encode(const json_t *message)
{
    return message_encode_rounded(message, DBL_DECIMAL_DIG);
}

char *message_encode_rounded(const json_t *message, int digits)
{
    char *text = json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(digits));
    if (!text)
        abort();
    return text;
}

void message_send(void *socket, const char *topic, const char *body)
{
    if (zmq_send(socket, topic, strlen(topic), ZMQ_SNDMORE) >= 0)
        zmq_send(socket, body, strlen(body), 0);
}

json_t *message_receive(void *socket, int timeout_ms)
{
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    wire_set_option(socket, ZMQ_RCVTIMEO, timeout_ms);
    int size = zmq_msg_recv(&frame, socket, 0);
    while (size >= 0 && zmq_msg_more(&frame))
        size = zmq_msg_recv(&frame, socket, 0);
    json_t *message = size < 0 ? NULL : json_loadb(zmq_msg_data(&frame), (size_t)size, 0, NULL);
    zmq_msg_close(&frame);
    return message;
}

void message_put_error(json_t *message, const struct error *error)
{
    json_put_text(message, "error", error->message);
    json_put_text(message, "kind", error->kind == ERROR_INPUT ? "input" : "failed");
}

bool message_check(const json_t *message, struct error *error)
{
    if (!json_is_string(json_object_get(message, "error")))
        return true;
    error_set(error, json_text_is(message, "kind", "input") ? ERROR_INPUT : ERROR_FAILED, "%s",
              json_get_text(message, "error"));
    return false;
}
