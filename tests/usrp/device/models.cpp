#include "tests/usrp/device/models.hpp"

#include <cmath>
#include <stdexcept>

namespace virtual_usrp
{

const Model &find_model(const std::string &key)
{
    /* The X310 has two UBX daughterboards and the N210 an SBX, with no GPIO that UHD drives for the user. */
    static const std::vector<Model> models = {
        {"b200",
         "B200",
         {16e6},
         61.44e6,
         "A:A",
         2,
         50e6,
         6e9,
         76,
         89.75,
         61.44e6,
         1,
         2040,
         true,
         false,
         "FP0"},
        {"b210",
         "B210",
         {16e6},
         61.44e6,
         "A:A A:B",
         2,
         50e6,
         6e9,
         76,
         89.75,
         61.44e6,
         10,
         2040,
         true,
         false,
         "FP0"},
        {"x310",
         "X310",
         {200e6, 184.32e6},
         0,
         "A:0 B:0",
         1,
         10e6,
         6e9,
         37.5,
         31.5,
         200e6,
         50,
         1996,
         false,
         true,
         "FP0"},
        {"n310",
         "n310",
         {125e6, 122.88e6, 153.6e6},
         0,
         "A:0 A:1 B:0 B:1",
         2,
         1e6,
         6e9,
         75,
         65,
         153.6e6,
         50,
         1996,
         false,
         true,
         "FP0"},
        {"n210", "N210r4", {100e6}, 0, "A:0", 1, 400e6, 4.4e9, 38, 31.5, 25e6, 1, 363, true, false, nullptr},
    };
    std::string keys;
    for (const Model &model : models) {
        if (key == model.key)
            return model;
        keys += std::string(" ") + model.key;
    }
    throw std::invalid_argument("the virtual USRP has no model \"" + key + "\"; choose from:" + keys);
}

unsigned nearest_decimation(const Model &model, double clock_hz, double rate_hz)
{
    unsigned best = 512;
    for (unsigned decimation = best; decimation > 0 && clock_hz / decimation <= model.max_rate_hz;
         decimation--) {
        const unsigned multiple_of = decimation > 256 ? 4 : decimation > 128 ? 2 : 1;
        if (decimation % multiple_of == 0 &&
            std::abs(clock_hz / decimation - rate_hz) < std::abs(clock_hz / best - rate_hz))
            best = decimation;
    }
    return best;
}

} // namespace virtual_usrp
