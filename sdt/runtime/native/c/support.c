#include "support.h"

#ifndef SDT_PATIENCE
#define SDT_PATIENCE (1 << 22) /* steps between two questions to the host */
#endif

SDT_API void sdt_control_fail(sdt_control *control, sdt_status status) {
    control->failure = status;
    longjmp(control->escape, 1);
}

SDT_API void sdt_control_spend(sdt_control *control, uint64_t steps) {
    if ((control->work += steps) < SDT_PATIENCE) return;
    control->work = 0;
    if (control->host.may_go_on && !control->host.may_go_on(control->host.context))
        sdt_control_fail(control, SDT_STOPPED);
}
