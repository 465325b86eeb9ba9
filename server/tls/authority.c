/* Makes a throw-away certificate authority, and a good and an expired certificate under it. */
#include <inttypes.h>
#include <stdio.h>

#include <uv.h>

#include "common/error.h"
#include "server/tls/context.h"

/* Days from now. They are far apart because a test may move its client's clock. */
enum {
    VALID_FROM = -3650,
    VALID_UNTIL = 36500,
    EXPIRED_AT = -365,
};

/* The certificate's own key, and the one that signs it: the same for an authority. */
typedef struct draft {
    const mcl_openssl *ssl;
    const char *name;
    long serial;
    int last_day;
    EVP_PKEY *key, *issuer_key;
    X509 *issuer;      /* NULL for an authority */
    const char *hosts; /* of a server */
} draft;

static bool extend(const draft *d, X509 *certificate, int kind, const char *value)
{
    X509V3_CTX context = {0};
    d->ssl->X509V3_set_ctx(&context, d->issuer ? d->issuer : certificate, certificate, NULL, NULL,
                           0);
    X509_EXTENSION *extension = d->ssl->X509V3_EXT_nconf_nid(NULL, &context, kind, value);
    bool added = extension && d->ssl->X509_add_ext(certificate, extension, -1);
    d->ssl->X509_EXTENSION_free(extension);
    return added;
}

/* Strict clients, such as Python's since 3.13, want all of these. */
static bool add_extensions(const draft *d, X509 *certificate)
{
    if (!extend(d, certificate, NID_subject_key_identifier, "hash"))
        return false;
    if (!d->issuer)
        return extend(d, certificate, NID_basic_constraints, "critical,CA:TRUE,pathlen:0") &&
               extend(d, certificate, NID_key_usage, "critical,keyCertSign,cRLSign");
    return extend(d, certificate, NID_authority_key_identifier, "keyid") &&
           extend(d, certificate, NID_key_usage, "critical,digitalSignature") &&
           extend(d, certificate, NID_ext_key_usage, "serverAuth") &&
           extend(d, certificate, NID_subject_alt_name, d->hosts);
}

static X509 *sign(const draft *d)
{
    const mcl_openssl *ssl = d->ssl;
    X509 *made = ssl->X509_new();
    if (made && d->key && ssl->X509_set_version(made, X509_VERSION_3) &&
        ssl->ASN1_INTEGER_set(ssl->X509_get_serialNumber(made), d->serial) &&
        ssl->X509_time_adj_ex(ssl->X509_getm_notBefore(made), VALID_FROM, 0, NULL) &&
        ssl->X509_time_adj_ex(ssl->X509_getm_notAfter(made), d->last_day, 0, NULL) &&
        ssl->X509_NAME_add_entry_by_txt(ssl->X509_get_subject_name(made), "CN", MBSTRING_ASC,
                                        (const unsigned char *)d->name, -1, -1, 0) &&
        ssl->X509_set_issuer_name(made, ssl->X509_get_subject_name(d->issuer ? d->issuer : made)) &&
        ssl->X509_set_pubkey(made, d->key) && add_extensions(d, made) &&
        ssl->X509_sign(made, d->issuer_key, ssl->EVP_sha256()))
        return made;
    ssl->X509_free(made);
    return NULL;
}

static bool issue(draft d, long serial, int last_day, mcl_tls *to)
{
    d.serial = serial;
    d.last_day = last_day;
    X509 *certificate = sign(&d);
    bool used = certificate && d.ssl->SSL_CTX_use_certificate(to->context, certificate) == 1 &&
                d.ssl->SSL_CTX_use_PrivateKey(to->context, d.key) == 1;
    d.ssl->X509_free(certificate);
    return used;
}

static bool write_pem(const mcl_openssl *ssl, X509 *certificate, mcl_buffer *out)
{
    BIO *pem = ssl->BIO_new(ssl->BIO_s_mem());
    size_t size = pem && ssl->PEM_write_bio_X509(pem, certificate) ? ssl->BIO_ctrl_pending(pem) : 0;
    char *room = size ? mcl_buffer_reserve(out, size) : NULL;
    bool written = room && ssl->BIO_read(pem, room, (int)size) == (int)size;
    mcl_buffer_commit(out, written ? size : 0);
    ssl->BIO_free(pem);
    return written;
}

mcl_status mcl_tls_authority_create(const char *names, mcl_tls_authority *out, mcl_error *error)
{
    static const mcl_server_options options = {.tls_min_version = MCL_TLS_1_2};
    *out = (mcl_tls_authority){0};
    mcl_status status = mcl_tls_create_bare(&options, &out->valid, error);
    if (status == MCL_OK)
        status = mcl_tls_create_bare(&options, &out->expired, error);
    if (status != MCL_OK)
        return status;

    /* A client that trusts two clusters tells their authorities apart by name. */
    char name[48];
    snprintf(name, sizeof name, "mclab test authority %" PRIx64, uv_hrtime());
    const mcl_openssl *ssl = &out->valid->openssl;
    EVP_PKEY *own_key = ssl->EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
    EVP_PKEY *node_key = ssl->EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
    X509 *own = sign(&(draft){ssl, name, 1, VALID_UNTIL, .key = own_key, .issuer_key = own_key});
    draft node = {ssl,           "mclab node",  .key = node_key, .issuer_key = own_key,
                  .issuer = own, .hosts = names};
    if (!own || !issue(node, 2, VALID_UNTIL, out->valid) ||
        !issue(node, 3, EXPIRED_AT, out->expired))
        status =
            mcl_fail(error, MCL_INVALID, "cannot make certificates: %s", mcl_openssl_failure(ssl));
    else if (!write_pem(ssl, own, &out->certificate))
        status = mcl_fail(error, MCL_NO_MEMORY, "no memory for the authority's certificate");
    ssl->X509_free(own);
    ssl->EVP_PKEY_free(node_key);
    ssl->EVP_PKEY_free(own_key);
    return status;
}
