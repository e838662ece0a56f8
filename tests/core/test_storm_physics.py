"""The solver against answers from theory: still water, dam breaks, Manning's law and HDS-5."""

import numpy as np
import pytest

from catchpit.core import Culvert, Geometry, Inflow, storm

G = 9.81


def walled(ground, height=60):
    return np.pad(np.asarray(ground, float), 1, constant_values=np.max(ground) + height)


def rough(rows, columns, seed=0):
    """A valley that falls south, with noise that makes many puddles."""
    row, column = np.mgrid[:rows, :columns]
    noise = np.random.default_rng(seed).random((rows, columns))
    return (0.05 * abs(column - columns / 3) - 0.03 * row + 0.3 * noise).astype(np.float32)


def imbalance(flood):
    found = flood.volume_stored + flood.volume_lost + flood.volume_out
    return abs(found / flood.volume_in - 1)


@pytest.mark.parametrize(("altitude", "manning"), [(0, 0.03), (4000, 0)])
def test_a_lake_at_rest_on_rough_ground_stays_at_rest(altitude, manning):
    # From 6 m deep to islands, so that its tiles take different time steps.
    bed = np.random.default_rng(1).random((70, 40)) + np.linspace(-5, 1, 70)[:, None]
    ground = walled(bed + altitude).astype(np.float32)
    water = np.maximum(altitude + 1.3 - ground.astype(float), 0)
    flood = storm(ground, rain=0, water=water, manning=manning, end=10)
    assert abs(flood.final - water).max() < 1e-4
    assert (flood.depth - water).max() < 1e-4


@pytest.mark.parametrize(("cell_size", "turned"), [(1, False), ((3, 1), True)])
def test_a_dam_break_follows_ritter(cell_size, turned):
    ground, water = walled(np.zeros((1, 400))), np.pad([np.arange(400) < 200], 1).astype(float)
    turn = np.transpose if turned else np.asarray
    flood = storm(
        turn(ground), water=turn(water), rain=0, manning=0, end=20 / 60, cell_size=cell_size
    )
    celerity, place = np.sqrt(G), (np.arange(400) + 0.5 - 200) / 20
    exact = np.clip(2 * celerity - place, 0, 3 * celerity) ** 2 / (9 * G)
    assert np.sqrt(np.mean((turn(flood.final)[1, 1:-1] - exact) ** 2)) <= 0.015


def test_a_slow_seiche_keeps_its_period():
    # So gentle that every tile counts as steady. Merian: half a period is L / √(g h).
    wave = 0.01 * np.cos(np.pi * (np.arange(200) + 0.5) / 200)
    water = np.pad([2 + wave] * 3, 1)
    half = 200 / np.sqrt(G * 2) / 60
    flood = storm(walled(np.zeros((3, 200))), water=water, rain=0, manning=0, end=2.5 * half)
    assert flood.final[2, 1:-1] == pytest.approx(2, abs=0.001)
    assert flood.depth[2, -2] == pytest.approx(2.01, abs=0.0005)


@pytest.mark.parametrize("shape", ["pit", "pair", "ditch", "diagonal", "seam"])
def test_ripples_do_not_grow_in_narrow_deep_water(shape):
    # Such water sets the time step alone, at the very limit that its neighbours allow.
    row, column = np.mgrid[:72, :72]
    deep = {
        "pit": (row == 9) & (column == 9),
        "pair": (row == 9) & (column // 2 == 9),
        "ditch": row == 9,
        "diagonal": abs(row - column) <= 1,
        "seam": abs(row - 35.5) < 1,
    }[shape]
    ground = -3.0 * deep
    ripples = 0.001 * (-1.0) ** (row + column)
    water = np.maximum(0.02 + ripples - ground, 0)
    flood = storm(walled(ground), water=np.pad(water, 1), rain=0, manning=0, end=3)
    assert (flood.depth[1:-1, 1:-1] + ground).max() < 0.026


def test_a_bore_has_stokers_height_and_speed():
    # 1 m against 0.1 m: the shock conditions give 0.3962 m behind a bore that runs at 3.105 m/s.
    water = np.pad([np.where(np.arange(400) < 200, 1, 0.1)], 1)
    final = storm(walled(np.zeros((1, 400))), water=water, rain=0, manning=0, end=0.5).final[
        1, 1:-1
    ]
    assert final[230:280] == pytest.approx(0.3962, abs=0.01)
    assert np.count_nonzero(final > 0.25) - 200 == pytest.approx(3.105 * 30, abs=2)


@pytest.mark.parametrize(
    ("slope", "cell", "manning"), [(0.01, 1, 0.03), (0.3, 1, 0.015), (0.05, 30, 0.1)]
)
def test_steady_rain_on_a_plane_has_mannings_depth(slope, cell, manning):
    ground = np.tile(900 - slope * cell * np.arange(120.0), (3, 1))
    outlets = np.zeros(ground.shape, bool)
    outlets[:, -1] = True
    minutes = 240 if cell > 1 else 30
    flood = storm(
        ground,
        rain=100 * minutes / 60,
        duration=minutes,
        end=minutes,
        manning=manning,
        cell_size=cell,
        edges_drain=False,
        outlets=outlets,
        speed=True,
    )
    discharge = 0.1 / 3600 * cell * (np.arange(120) + 0.5)
    depth = (discharge * manning / np.sqrt(slope)) ** 0.6
    assert flood.final[1, 15:110] == pytest.approx(depth[15:110], rel=0.05)
    assert flood.speed[1, 100] == pytest.approx(discharge[100] / depth[100], rel=0.05)


def test_sheet_flow_along_a_diagonal_has_mannings_depth_too():
    # Friction must act on the whole velocity. By components, the water would be 10% too thin.
    row, column = np.mgrid[:60, :60]
    ground = 50 - 0.02 * (row + column) / np.sqrt(2)
    flood = storm(ground, rain=50, end=30)
    upslope = np.sqrt(2) * 20.5
    depth = (0.1 / 3600 * upslope * 0.03 / np.sqrt(0.02)) ** 0.6
    assert flood.final[20, 50] == pytest.approx(depth, rel=0.05)


def pond_behind_a_dam():
    ground = np.full((11, 25), 10.0)
    ground[:, 11:] = 9.5 - 0.05 * np.arange(14)
    ground[:, [0, 10]] = ground[[0, -1], :10] = 15
    return ground


@pytest.mark.parametrize("ends", [((5, 9), (5, 12)), ((5, 12), (5, 9))])
def test_a_drowned_inlet_has_the_headwater_of_hds_5(ends):
    # HW / D = 0.0398 (1.811 Q / (A √D))² + 0.67 = 2.004, whichever way the pipe was drawn.
    flood = storm(
        pond_behind_a_dam(),
        rain=0,
        end=40,
        inflows=[Inflow((5, 2), 0.7)],
        culverts=[Culvert(*ends)],
    )
    assert flood.final[2, 5] == pytest.approx(1.2, abs=0.02)
    assert flood.depth[:, 10].max() == 0
    assert imbalance(flood) < 1e-5


def test_a_free_inlet_has_the_headwater_of_hds_5():
    # 0.1 m³/s in 0.6 m is critical at 0.2012 m and 1.202 m/s: a head of 0.275 m, and 0.004 m more.
    flood = storm(
        pond_behind_a_dam(),
        rain=0,
        end=40,
        inflows=[Inflow((5, 2), 0.1)],
        culverts=[Culvert((5, 9), (5, 12))],
    )
    assert flood.final[5, 9] == pytest.approx(0.279, abs=0.005)


def test_a_long_drowned_barrel_loses_the_head_of_hds_5():
    # (1 + 0.5 + 19.62 × 0.012² × 60 / 0.15^(4/3)) × 1.768² / 19.62 = 0.578 m at 0.5 m³/s.
    ground = np.full((11, 25), 10.0)
    ground[:, [0, 10]] = ground[[0, -1]] = 15
    ground[1:-1, -2:] = 12
    flood = storm(
        ground,
        rain=0,
        end=30,
        water=np.maximum(12 - ground, 0),
        inflows=[Inflow((5, 2), 0.5)],
        culverts=[Culvert((5, 12), (5, 9), length=60)],
    )
    assert flood.final[5, 9] - flood.final[5, 12] == pytest.approx(0.578, abs=0.01)


def test_a_culvert_levels_two_ponds_and_then_rests():
    ground = walled(np.zeros((9, 41)))
    ground[:, 21] = 9
    water = np.zeros(ground.shape)
    water[1:-1, 22:-1] = 2
    flood = storm(ground, rain=0, end=15, water=water, culverts=[Culvert((5, 20), (5, 22))])
    assert flood.final[5, [3, 20, 22, 39]] == pytest.approx(1, abs=0.005)


def test_a_wide_pipe_on_small_cells_keeps_its_capacity():
    # 4 m³/s in 1.2 m: HW / D = 0.0398 × 5.847² + 0.67 = 2.031.
    flood = storm(
        np.kron(pond_behind_a_dam(), np.ones((2, 2))),
        cell_size=0.5,
        rain=0,
        end=10,
        inflows=[Inflow([(row, 4) for row in range(4, 18)], 4)],
        culverts=[Culvert((11, 19), (11, 24), 1.2)],
    )
    assert flood.final[4, 10] == pytest.approx(2.44, rel=0.03)


@pytest.mark.parametrize("manning", [0, 0.03])
@pytest.mark.parametrize("kind", ["noise", "cliffs", "stairs"])
def test_wild_ground_gives_no_negative_depth_and_loses_no_water(kind, manning):
    noise = np.random.default_rng(2).random((40, 35))
    stairs = np.add.outer(np.arange(40) // 5 * 30.0, np.zeros(35))
    ground = 4000 + {"noise": 20 * noise, "cliffs": 50.0 * (noise > 0.5), "stairs": stairs}[kind]
    flood = storm(ground.astype(np.float32), duration=1, manning=manning, speed=True)
    assert flood.final.min() >= 0
    assert flood.volume_in == pytest.approx(0.05 * ground.size)
    assert flood.final.sum(dtype=float) + flood.volume_out == pytest.approx(70, rel=1e-4)
    # No faster than a free fall. Without friction, films of a few microns overshoot that.
    assert flood.speed.max() < np.sqrt(2 * G * np.ptp(ground)) * (1 if manning else 4)


def test_a_drizzle_raises_a_deep_lake():
    # Each step's rain is far less than the last bit of 50 m in Float32.
    water = np.pad(np.full((6, 6), 50.0), 1)
    rain = np.pad(np.full((6, 6), 1.0), 1)
    flood = storm(walled(np.zeros((6, 6))), water=water, rain=rain, duration=10, end=10)
    assert flood.final[3, 3] - 50 == pytest.approx(0.001, abs=1e-5)


@pytest.mark.parametrize("turn", [np.flipud, np.fliplr, np.transpose])
@pytest.mark.parametrize("shape", [(75, 64), (57, 90)])
def test_a_flipped_dem_gives_the_flipped_flood(turn, shape):
    ground = rough(*shape)
    flood, flipped = (storm(dem, duration=3, hazard=True) for dem in (ground, turn(ground)))
    assert flood.depth.max() > 0.2
    for name in ("depth", "final", "hazard"):
        assert abs(turn(getattr(flood, name)) - getattr(flipped, name)).max() < 1e-6


def test_threads_never_change_a_bit():
    ground = rough(230, 230)
    one, *others = (
        storm(
            ground,
            duration=1,
            drain_rate=50,
            inflows=[Inflow((20, 70), 2)],
            culverts=[Culvert((22, 70), (120, 150))],
            speed=True,
            threads=threads,
        )
        for threads in (1, 2, 4)
    )
    for other in others:
        for name in ("depth", "final", "speed", "volume_out", "volume_lost", "volume_stored"):
            assert np.array_equal(getattr(one, name), getattr(other, name))


def test_a_flood_onto_dry_land_is_round():
    # Tiles wake as the water comes, and their seams must not hold it back.
    row, column = np.mgrid[-90:91, -90:91]
    distance = np.hypot(row, column)
    flood = storm(np.zeros(row.shape), water=3.0 * (distance < 20), rain=0, end=0.15)
    front = [distance[(flood.final > 0.01) & line].max() for line in (row == 0, row == column)]
    assert front[0] == pytest.approx(front[1], rel=0.05)
    assert 50 < front[0] < 20 + 2 * np.sqrt(G * 3) * 9
    assert flood.final.sum(dtype=float) == pytest.approx(flood.volume_in, rel=1e-5)


def test_rows_of_different_widths_fill_to_one_level():
    width = np.linspace(20, 14, 72)
    geometry = Geometry(width, np.full(72, 30.0), width * 30)
    water = np.zeros((72, 8))
    water[1:31, 1:-1] = 1
    flood = storm(
        walled(np.zeros((70, 6))), water=water, rain=0, manning=0.3, end=2000, cell_size=geometry
    )
    assert flood.volume_stored == pytest.approx(width[1:31].sum() * 30 * 6, rel=1e-6)
    level = width[1:31].sum() / width[1:-1].sum()
    assert flood.final[1:-1, 1:-1] == pytest.approx(level, abs=0.002)


def test_heights_in_feet_give_the_flood_of_metres():
    ground = rough(40, 40).astype(float)
    feet = Geometry(np.ones(40), np.ones(40), np.ones(40), 0.3048)
    in_metres = storm(ground, duration=3, gauges=[(20, 13)])
    in_feet = storm(ground / 0.3048, duration=3, gauges=[(20, 13)], cell_size=feet)
    assert in_feet.depth == pytest.approx(in_metres.depth, abs=1e-4)
    assert in_feet.series.level * 0.3048 == pytest.approx(in_metres.series.level, abs=1e-4)
