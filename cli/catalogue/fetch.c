/* otolith-fetch ADDRESS BYTES SECONDS: writes what is at an address to its output, within those
 * limits. Its input is where it draws a progress bar, if that is a terminal. */
#include <curl/curl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

enum { BAR_WIDTH = 30, CONNECT_SECONDS = 15, STALL_SECONDS = 20, MOST_REDIRECTS = 5 };

struct transfer {
    unsigned long long bytes, most_bytes;
    int drawn; /* the percentage; -1 before the first */
};

/* The bytes are counted here, after they have been unpacked. */
static size_t on_data(char *data, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    transfer->bytes += size * count;
    return transfer->bytes > transfer->most_bytes ? 0 : fwrite(data, size, count, stdout);
}

/* A server that packs as it sends gives no total. The bar then shows the usual size. */
static int on_progress(void *context, curl_off_t total, curl_off_t done, curl_off_t total_up,
                       curl_off_t done_up)
{
    (void)total_up;
    (void)done_up;
    struct transfer *transfer = context;
    const double share = total > 0 ? (double)done / (double)total : (double)transfer->bytes / 12e6;
    const int percent = share < 1 ? (int)(100 * share) : total > 0 ? 100 : 99;
    if (percent != transfer->drawn)
        dprintf(STDIN_FILENO, "\r[%-*.*s] %3d%%", BAR_WIDTH, BAR_WIDTH * percent / 100,
                "##############################", percent);
    transfer->drawn = percent;
    return 0;
}

/* An address that starts on HTTPS stays on it. No cookie, version or account is sent. */
static CURLcode fetch(CURL *curl, const char *address, long seconds, struct transfer *transfer)
{
    const bool is_secure = strncasecmp(address, "https:", 6) == 0;
    const char *certificates = getenv("SSL_CERT_FILE");
    if (certificates && certificates[0])
        curl_easy_setopt(curl, CURLOPT_CAINFO, certificates);
    curl_easy_setopt(curl, CURLOPT_URL, address);
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "https,http,file");
    curl_easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS_STR, is_secure ? "https" : "https,http");
    curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(curl, CURLOPT_MAXREDIRS, (long)MOST_REDIRECTS);
    curl_easy_setopt(curl, CURLOPT_FAILONERROR, 1L);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "Otolith");
    curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "");
    curl_easy_setopt(curl, CURLOPT_MAXFILESIZE_LARGE, (curl_off_t)transfer->most_bytes);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, seconds);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1000L);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, (long)STALL_SECONDS);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, transfer);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, (long)!isatty(STDIN_FILENO));
    return curl_easy_perform(curl);
}

int main(int count, char **list)
{
    if (count != 4 || isatty(STDOUT_FILENO)) {
        fputs("This program is part of Otolith; run 'otolith headphones update' instead.\n",
              stderr);
        return EXIT_FAILURE;
    }
    struct transfer transfer = {0, strtoull(list[2], NULL, 10), -1};
    char cause[CURL_ERROR_SIZE] = "";
    CURL *curl = curl_easy_init();
    CURLcode code = curl ? curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, cause) : CURLE_FAILED_INIT;
    if (code == CURLE_OK)
        code = fetch(curl, list[1], strtol(list[3], NULL, 10), &transfer);
    if (code == CURLE_OK && fflush(stdout) != 0)
        code = CURLE_WRITE_ERROR;
    if (transfer.drawn >= 0)
        dprintf(STDIN_FILENO, "\r%*s\r", BAR_WIDTH + 7, "");
    if (code == CURLE_FILESIZE_EXCEEDED || transfer.bytes > transfer.most_bytes)
        fprintf(stderr, "it is larger than the limit of %llu MiB", transfer.most_bytes >> 20);
    else if (code == CURLE_PARTIAL_FILE)
        fputs("the download was cut short", stderr);
    else if (code != CURLE_OK)
        fputs(cause[0] ? cause : curl_easy_strerror(code), stderr);
    curl_easy_cleanup(curl);
    return code == CURLE_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
