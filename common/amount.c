/* Numbers with units, as people and spreadsheets write them. Whole arithmetic only, so that
 * neither rounding nor the host program's locale can change a value. */
#include "common/document.h"

enum {
    EXPONENT_MAX = 19
};

const mcl_unit mcl_size_units[] = {
    {"b", 1},
    {"byte", 1},
    {"bytes", 1},
    {"k", 1 << 10},
    {"kb", 1 << 10},
    {"kib", 1 << 10},
    {"m", 1 << 20},
    {"mb", 1 << 20},
    {"mib", 1 << 20},
    {"g", 1 << 30},
    {"gb", 1 << 30},
    {"gib", 1 << 30},
    {0},
};

/* Moves the digits at the start of *text on to the end of *number, and counts them. */
static size_t take_digits(mcl_bytes *text, uint64_t *number, bool *overflow)
{
    size_t count = 0;
    for (; count < text->size && mcl_is_digit(text->data[count]); count++) {
        *overflow |= __builtin_mul_overflow(*number, 10, number);
        *overflow |= __builtin_add_overflow(*number, (uint64_t)(text->data[count] - '0'), number);
    }
    *text = mcl_bytes_skip(*text, count);
    return count;
}

static bool take_mark(mcl_bytes *text, const char *marks, const char *followed_by)
{
    if (text->size < 2 || !mcl_is_one_of(text->data[0], marks) ||
        !mcl_is_one_of(text->data[1], followed_by))
        return false;
    *text = mcl_bytes_skip(*text, 1);
    return true;
}

static uint64_t worth_of(mcl_bytes name, const mcl_unit *units)
{
    for (; units && units->name && mcl_is_alphanumeric(name.data[0]); units++) {
        if (mcl_document_spells(name, units->name))
            return units->worth;
    }
    return 0;
}

bool mcl_document_amount(mcl_bytes text, const mcl_unit *units, uint64_t bare_worth, uint64_t *out)
{
    static const char digits[] = "0123456789";
    uint64_t number = 0, exponent = 0;
    bool bad = false;
    text = mcl_document_trim(text);
    take_mark(&text, "+", digits);
    size_t leading = take_digits(&text, &number, &bad);
    bool may_be_grouped = leading <= 3 && number > 0;
    while (may_be_grouped && take_mark(&text, ",_ '", digits)) {
        if (take_digits(&text, &number, &bad) != 3)
            return false;
        leading += 3;
    }
    size_t decimals = take_mark(&text, ".", digits) ? take_digits(&text, &number, &bad) : 0;
    if (take_mark(&text, "eE", "+0123456789")) {
        take_mark(&text, "+", digits);
        take_digits(&text, &exponent, &bad);
    } else if (text.size == 0 && may_be_grouped && leading <= 3 && decimals == 3) {
        return false;
    }

    text = mcl_document_trim(text);
    uint64_t worth = text.size ? worth_of(text, units) : bare_worth;
    if (bad || leading + decimals == 0 || worth == 0 || exponent > EXPONENT_MAX ||
        __builtin_mul_overflow(number, worth, &number))
        return false;
    for (; exponent > decimals; exponent--)
        bad |= __builtin_mul_overflow(number, 10, &number);
    /* 1.1 KiB is rounded to a byte, but 1.1 of something that has no parts is a mistake. */
    for (; decimals > exponent; decimals--) {
        bad |= worth == 1 && number % 10 != 0;
        number /= 10;
    }
    *out = number;
    return !bad;
}
