#include "daemon/control/server.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>
#include <zmq.h>

#include "daemon/control/exchange.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define STATUS_EVERY_NS (200 * NS_PER_MS)
enum { QUITTING_POLL_MS = 5 };

static sigset_t stopping_signals(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaddset(&set, signals[i]);
    /* Under nohup a hang-up is to be ignored. */
    struct sigaction hang_up;
    if (!sigaction(SIGHUP, NULL, &hang_up) && hang_up.sa_handler == SIG_IGN)
        sigdelset(&set, SIGHUP);
    return set;
}

void server_take_signals(void)
{
    sigset_t set = stopping_signals();
    pthread_sigmask(SIG_BLOCK, &set, NULL);
}

static void serve_signal(struct service *service, int signal_fd, int64_t *first_signal_ns)
{
    struct signalfd_siginfo signal;
    if (read(signal_fd, &signal, sizeof signal) < 0)
        return;
    commands_quit(service);
    /*
     * The output is safe by now, and gclamp recover can finish what a later Ctrl-C cuts short. No
     * other signal counts: a dying parent sends SIGTERM once for each of its threads.
     */
    if (!*first_signal_ns)
        *first_signal_ns = clock_now_ns();
    else if (signal.ssi_signo == SIGINT && clock_now_ns() - *first_signal_ns > NS_PER_S)
        _exit(ERROR_FAILED);
}

static void serve(struct service *service, const struct access *access)
{
    sigset_t signals = stopping_signals();
    struct exchange *exchange = exchange_start(service, service->listener->control);
    zmq_pollitem_t items[] = {
        {.fd = signalfd(-1, &signals, SFD_CLOEXEC), .events = ZMQ_POLLIN},
        {.socket = access->socket, .events = ZMQ_POLLIN},
        {.socket = service->listener->control, .events = ZMQ_POLLIN},
        {.fd = exchange_fd(exchange), .events = ZMQ_POLLIN},
    };
    int64_t first_signal_ns = 0;
    for (int64_t status_ns = 0; !service->quitting || !sequencer_is_idle(service->sequencer);) {
        if (clock_now_ns() >= status_ns) {
            bus_publish(service->bus, TOPIC_STATUS, commands_status(service));
            status_ns = clock_now_ns() + STATUS_EVERY_NS;
        }
        long wait_ms = MAX_OF((status_ns - clock_now_ns()) / NS_PER_MS, 0) + 1;
        if (zmq_poll(items, COUNT_OF(items), service->quitting ? QUITTING_POLL_MS : wait_ms) <= 0)
            continue;
        if (items[0].revents)
            serve_signal(service, items[0].fd, &first_signal_ns);
        if (items[1].revents)
            access_answer(access);
        if (items[2].revents)
            exchange_receive(exchange);
        if (items[3].revents)
            exchange_reply(exchange);
    }
    exchange_stop(exchange);
    close(items[0].fd);
}

/*
 * A private daemon takes the default address if it can, so that `gclamp monitor` and `gclamp stop`
 * find it. A run on a virtual clock leaves that to the daemon that has a cell.
 */
static bool listen_somewhere(struct listener *listener, void *context,
                             const struct server_options *options, bool fast,
                             const struct access *access, struct error *error)
{
    struct endpoint endpoint;
    if (!endpoint_parse(&endpoint, options->listen, error))
        return false;
    bool may_move = options->private && !options->listen;
    if (!(may_move && fast) && listener_open(listener, context, &endpoint, access, error))
        return true;
    if (!may_move)
        return false;
    listener_close(listener);
    size_t length = strlen(endpoint.place);
    snprintf(endpoint.place + length, sizeof endpoint.place - length, "%s%d", fast ? ".fast" : "-",
             (int)getpid());
    return listener_open(listener, context, &endpoint, access, error);
}

bool server_run(const struct server_options *options, const struct rig *rig,
                struct realtime *realtime,
                void (*on_ready)(const char *address, const char *warning), struct error *error)
{
    void *context = zmq_ctx_new();
    struct access access;
    struct listener listener = {.lock_fd = -1};
    struct service service = {.rig = rig, .listener = &listener};
    struct station *station = NULL;
    if (access_open(&access, context, &options->access, error) &&
        listen_somewhere(&listener, context, options, !realtime, &access, error)) {
        service.bus = bus_new(context, listener.publisher);
        listener.publisher = NULL;
        station = station_open(rig, realtime, service.bus, error);
    }
    if (station) {
        struct sequencer_settings settings = {
            .out = options->out ? options->out : "runs",
            .out_is_the_folder = options->private && options->out,
            .private = options->private,
        };
        service.sequencer = sequencer_start(station, service.bus, context, &settings);
        char *address = endpoint_text(&listener.control_at);
        on_ready(address, station_shortcoming(station));
        free(address);
        serve(&service, &access);
    }
    bool served = station;
    sequencer_free(service.sequencer);
    station_close(station);
    bus_free(service.bus);
    listener_close(&listener);
    access_close(&access);
    while (zmq_ctx_term(context) && errno == EINTR)
        ;
    return served;
}
