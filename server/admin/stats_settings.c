/* `stats settings`. Settings that mean nothing here show memcached's default. */
#include <stdio.h>

#include "server/admin/stats.h"

static void report_switch(mcl_stats_writer *report, const char *name, bool on)
{
    mcl_stats_write_text(report, name, on ? "yes" : "no");
}

/* With two decimals and a point, whatever the host program's locale. */
static void report_real(mcl_stats_writer *report, const char *name, double value)
{
    char text[400];
    int size = snprintf(text, sizeof text, "%03.0f", (value < 0 ? -value : value) * 100);
    char pointed[sizeof text + 2];
    snprintf(pointed, sizeof pointed, "%s%.*s.%s", value < 0 ? "-" : "", size - 2, text,
             text + size - 2);
    mcl_stats_write_text(report, name, pointed);
}

static void report_process(mcl_stats_writer *report, const mcl_store_tuning *tuning)
{
    mcl_engine *engine = report->engine;
    const mcl_server_options *options = &engine->options;
    mcl_store_stats stats;
    mcl_store_get_stats(engine->store, &stats);
    char mask[16];
    snprintf(mask, sizeof mask, "%o", options->unix_mask);

    mcl_stats_write_number(report, "maxbytes", (uint64_t)tuning->memory_mb << 20);
    mcl_stats_write_number(report, "maxconns", options->max_connections);
    if (options->port || options->unix_socket)
        mcl_stats_write_number(report, "tcpport", options->port);
    else
        mcl_stats_write_text(report, "tcpport", "-1");
    mcl_stats_write_number(report, "udpport", 0);
    mcl_stats_write_text(report, "inter", options->unix_socket ? "NULL" : options->listen);
    MCL_REPORT_FIELD(report, *engine, verbosity);
    mcl_stats_write_number(report, "oldest",
                           mcl_seconds_since(engine->started_at, stats.flushed_until));
    mcl_stats_write_text(report, "evictions", options->no_evictions ? "off" : "on");
    mcl_stats_write_text(report, "domain_socket",
                         options->unix_socket ? options->unix_socket : "NULL");
    mcl_stats_write_text(report, "umask", mask);
    report_switch(report, "shutdown_command", options->on_shutdown != NULL);
    report_real(report, "growth_factor", options->growth_factor);
    mcl_stats_write_number(report, "chunk_size", options->min_item_space);
    mcl_stats_write_number(report, "num_threads", options->threads);
    mcl_stats_write_number(report, "num_threads_per_udp", options->threads);
}

static void report_protocol(mcl_stats_writer *report)
{
    static const char *const protocols[] = {
        [MCL_PROTOCOLS_ALL] = "auto-negotiate",
        [MCL_PROTOCOLS_TEXT] = "ascii",
        [MCL_PROTOCOLS_BINARY] = "binary",
    };
    const mcl_server_options *options = &report->engine->options;
    mcl_stats_write_text(report, "stat_key_prefix", (char[]){mcl_prefix_delimiter(options), '\0'});
    report_switch(report, "detail_enabled", report->engine->prefixes.enabled);
    mcl_stats_write_number(report, "reqs_per_event",
                           options->requests_per_turn ? options->requests_per_turn : 20);
    report_switch(report, "cas_enabled", !options->no_cas);
    mcl_stats_write_number(report, "tcp_backlog", options->backlog);
    mcl_stats_write_text(report, "binding_protocol", protocols[options->protocols]);
    report_switch(report, "auth_enabled_sasl",
                  options->logins && options->protocols != MCL_PROTOCOLS_TEXT);
    report_switch(report, "auth_enabled_ascii",
                  options->logins && options->protocols != MCL_PROTOCOLS_BINARY);
    mcl_stats_write_number(report, "item_size_max", options->max_item_size);
    report_switch(report, "maxconns_fast", !options->queue_connections);
}

static void report_memory(mcl_stats_writer *report, const mcl_store_tuning *tuning)
{
    const mcl_server_options *options = &report->engine->options;
    mcl_stats_write_number(report, "hashpower_init", options->hash_power);
    report_switch(report, "slab_reassign", !options->no_reassign);
    mcl_stats_write_number(report, "slab_automove", tuning->automove);
    report_real(report, "slab_automove_ratio", tuning->automove_ratio);
    mcl_stats_write_number(report, "slab_automove_window", tuning->automove_window_s);
    mcl_stats_write_number(report, "slab_chunk_max", options->max_chunk_size);
    report_switch(report, "lru_crawler", tuning->crawler);
    mcl_stats_write_number(report, "lru_crawler_sleep", report->engine->crawler_sleep_us);
    mcl_stats_write_number(report, "lru_crawler_tocrawl", report->engine->crawler_tocrawl);
    mcl_stats_write_number(report, "tail_repair_time", 0);
    report_switch(report, "flush_enabled", !options->no_flush);
    report_switch(report, "dump_enabled", !options->no_dump);
    mcl_stats_write_text(report, "hash_algorithm", "xxh3");
    report_switch(report, "lru_maintainer_thread", !options->flat_lru);
    report_switch(report, "lru_segmented", tuning->segmented);
    mcl_stats_write_number(report, "hot_lru_pct", tuning->hot_percent);
    mcl_stats_write_number(report, "warm_lru_pct", tuning->warm_percent);
    report_real(report, "hot_max_factor", tuning->hot_age_factor);
    report_real(report, "warm_max_factor", tuning->warm_age_factor);
    report_switch(report, "temp_lru", tuning->temporary);
    mcl_stats_write_number(report, "temporary_ttl", tuning->temporary_ttl_s);
}

static void report_tls(mcl_stats_writer *report)
{
    const mcl_server_options *options = &report->engine->options;
    const char *chain = options->tls_chain_cert, *key = options->tls_key;
    char version[32];
    snprintf(version, sizeof version, "tlsv1.%d", (int)options->tls_min_version - MCL_TLS_1_0);
    report_switch(report, "ssl_enabled", options->tls);
    mcl_stats_write_text(report, "ssl_chain_cert", chain ? chain : "(null)");
    mcl_stats_write_text(report, "ssl_key", key ? key : "(null)");
    mcl_stats_write_number(report, "ssl_verify_mode", options->tls_verify);
    mcl_stats_write_number(report, "ssl_keyformat", options->tls_key_is_der ? 2 : 1);
    mcl_stats_write_text(report, "ssl_ciphers",
                         options->tls_ciphers ? options->tls_ciphers : "NULL");
    mcl_stats_write_text(report, "ssl_ca_cert",
                         options->tls_ca_cert ? options->tls_ca_cert : "NULL");
    mcl_stats_write_number(report, "ssl_wbuf_size", 16384);
    report_switch(report, "ssl_session_cache", options->tls_session_cache);
    report_switch(report, "ssl_kernel_tls", false);
    mcl_stats_write_text(report, "ssl_min_version", version);
}

void mcl_stats_settings(mcl_stats_writer *report)
{
    const mcl_server_options *options = &report->engine->options;
    mcl_store_tuning tuning = mcl_store_get_tuning(report->engine->store);
    report_process(report, &tuning);
    report_protocol(report);
    report_memory(report, &tuning);
    mcl_stats_write_number(report, "idle_timeout", options->idle_timeout_s);
    mcl_stats_write_number(report, "watcher_logbuf_size",
                           (uint64_t)options->watcher_buffer_kb * 1024);
    mcl_stats_write_number(report, "worker_logbuf_size", 65536);
    mcl_stats_write_number(report, "read_buf_mem_limit", 0);
    report_switch(report, "track_sizes", report->engine->track_sizes);
    report_switch(report, "inline_ascii_response", false);
    report_tls(report);
    mcl_stats_write_text(report, "num_napi_ids", "(null)");
    mcl_stats_write_text(report, "memory_file", "(null)");
}
