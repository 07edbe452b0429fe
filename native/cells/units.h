// The list of unit cells. A cell listed here gets every credit rule, fleets and the CUDA back end.
#pragma once

#include "cells/gated.h"
#include "cells/gru.h"
#include "cells/leaky.h"
#include "cells/lstm.h"
#include "cells/rnn.h"
#include "cells/rtu.h"

namespace tg::TG_SET {

template <class... Units>
struct UnitList {};

using AllUnits = UnitList<Rnn, Leaky, Gated, Gru, Lstm, Rtu>;

}  // namespace tg::TG_SET
