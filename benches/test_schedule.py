"""Timetables: how quick they are, how near the best, and what they gain."""

import itertools

import numpy as np
import polars as pl
import pytest

import lastcall
from benches.conftest import best_time
from benches.families import REAL_LISTS, SHAPES, draw, load
from benches.memory import peak_bytes
from benches.timetables import CURVES, SPIKY, fixed_batches, net_revenue, replied, top
from lastcall import schedule

DEADLINE, EVERY = 180, 5
SLOTS = np.arange(0.0, DEADLINE, EVERY)


def terms_of(sale, items, delays, cost):
    """Turning away costs so many times what an item earns where it costs nothing."""
    terms = {"items": items, "delays": delays, "deadline": DEADLINE}
    earned = schedule.solve(*sale, every=EVERY, **terms).revenue / items
    return terms | {"turn_away_cost": cost * earned}


@pytest.mark.parametrize("size", [200, 100_000, 1_000_000])
def test_one_sale(benchmark, note, real_data, size):
    lists = {name: draw(name, size) for name in (SHAPES if size < 10**6 else SHAPES[:3])}
    lists |= {name: top(*load(real_data, name), size) for name in REAL_LISTS if size < 10**6}

    def seconds(name, curve, cost, is_ordered):
        terms = terms_of(lists[name], 4, CURVES[curve], cost)
        order = np.arange(len(lists[name][0])) * 7919 % 1009 if is_ordered else None
        return best_time(lambda: schedule.solve(*lists[name], every=EVERY, order=order, **terms), 0)

    def run():
        cases = list(itertools.product(lists, CURVES, [0, 0.5]))
        return [[seconds(*case, is_ordered) for case in cases] for is_ordered in (False, True)]

    free, ordered = benchmark.pedantic(run)
    note(median=np.median(free), most=max(free), most_with_an_order=max(ordered))
    terms = terms_of(lists["upgrades"], 4, SPIKY, 0.5)
    note(
        megabytes=peak_bytes(lambda: schedule.solve(*lists["upgrades"], every=EVERY, **terms)) / 1e6
    )


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("sales", [1000, 4000])
def test_a_table(benchmark, note, real_data, sales, curve):
    values, probabilities = load(real_data, "hotel")
    rows = np.arange(100 * sales)
    frame = pl.DataFrame({"value": values, "probability": probabilities})[rows % len(values)]
    terms = {"items": 4, "delays": CURVES[curve], "deadline": DEADLINE, "every": EVERY}
    terms |= {"by": "sale", "turn_away_cost": 200}
    result = benchmark.pedantic(schedule.solve_table, [frame.with_columns(sale=rows // 100)], terms)
    assert (result.summary["revenue"] >= result.summary["batch_revenue"]).all()
    note(seconds=benchmark.stats["min"])


@pytest.mark.parametrize("cost", [0, 0.5])
@pytest.mark.parametrize("offers", [30, 200, 2000])
def test_scoring(race, note, offers, cost):
    values, probabilities = draw("upgrades", offers)
    sale = values, probabilities * min(1, 200 / offers)
    send_at = fixed_batches(*sale, -(-offers // len(SLOTS)), EVERY)
    terms = terms_of(sale, 4, SPIKY, cost)
    found, ours, twin = race(
        lambda: schedule.evaluate(*sale, send_at, **terms).revenue,
        lambda: net_revenue(*sale, send_at, **terms),
        turns=3,
    )
    error = abs(found / net_revenue(*sale, send_at, **terms) - 1)
    assert error < 1e-6
    note(microseconds=1e6 * ours, times_numpy=twin / ours, error=error)


def slow_search(sale, terms, starts):
    """The best of some random starts, with every move and exchange tried by `evaluate`."""
    random, size, choices = np.random.default_rng(0), len(sale[0]), np.r_[SLOTS, np.nan]

    def revenue(send_at):
        return schedule.evaluate(*sale, send_at, **terms).revenue

    def neighbours(send_at, one):
        moves = (np.where(np.arange(size) == one, time, send_at) for time in choices)
        swap = {other: np.arange(size) for other in range(one)}
        for other, places in swap.items():
            places[[one, other]] = other, one
        return [send_at, *moves, *(send_at[places] for places in swap.values())]

    def descend(send_at):
        before = -np.inf
        while (now := revenue(send_at)) > before + 1e-7 * abs(now):
            for one in random.permutation(size):
                send_at = max(neighbours(send_at, one), key=revenue)
            before = now
        return now

    return max(descend(random.choice(choices, size)) for _ in range(starts))


def test_against_many_starts_of_a_slow_search(benchmark, note, real_data):
    lists = [draw(name, 16, seed=1) for name in SHAPES]
    lists += [top(*load(real_data, name), 24) for name in REAL_LISTS]

    def shortfall(sale, items, delays, cost):
        terms = terms_of(sale, items, delays, cost)
        found = schedule.solve(*sale, every=EVERY, **terms).revenue
        return 1 - found / slow_search(sale, terms, starts=8)

    cases = itertools.product(lists, [1, 4], CURVES.values(), [0.5])
    short = np.array(benchmark.pedantic(lambda: list(itertools.starmap(shortfall, cases))))
    note(cases=len(short), worst=short.max(), we_earn_more=int((short < -1e-4).sum()))


@pytest.mark.parametrize("is_ordered", [False, True])
def test_against_a_far_longer_search(benchmark, note, real_data, is_ordered):
    random, real = np.random.default_rng(29), [load(real_data, name) for name in REAL_LISTS]

    def shortfalls(seed):
        size, kind = random.choice([12, 30, 100, 200]), seed % (len(SHAPES) + 2)
        sale = draw(SHAPES[kind - 2], size, seed) if kind > 1 else top(*real[kind], size)
        delays, items = random.choice([*CURVES.values()]), random.choice([1, 2, 4])
        terms = terms_of(sale, items, delays, random.choice([0, 0.5, 2]))
        terms |= random.choice([{}, {"expires_after": 15}, {"offer_cost": sale[0].mean() / 300}])
        order = random.integers(random.choice([5, 10**6]), size=size) if is_ordered else None
        cap = random.choice([2, size, size, size])
        rules = {"every": EVERY, "order": order, "max_offers": cap}
        plan, long = (schedule.solve(*sale, **rules, **terms, time_limit=t) for t in (None, 1))
        places, pairs = (
            fixed_batches(*sale, 1, 1, order),
            itertools.product(range(1, cap + 1), SLOTS + EVERY),
        )
        batches = max(
            0, *(schedule.evaluate(*sale, places // n * t, **terms).revenue for n, t in pairs)
        )
        best = max(long.revenue, plan.revenue, 1e-300)
        return (best - plan.revenue) / best, (batches - plan.batches.revenue) / best

    short, batches = np.transpose(benchmark.pedantic(lambda: list(map(shortfalls, range(110)))))
    note(
        cases=len(short),
        over_a_thousandth=int((short > 1e-3).sum()),
        mean=short.mean(),
        worst=short.max(),
        batches_not_best=int((batches > 1e-6).sum()),
    )


@pytest.mark.parametrize("cost", [0, 0.5])
@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("name", [*REAL_LISTS, "equal"])
def test_what_a_timetable_gains(benchmark, note, real_data, name, curve, cost):
    """Each figure is a share of the timetable's net, with 1 item and with 4."""
    values, probabilities = top(*load(real_data, "bank" if name == "equal" else name), 100)
    sale = np.ones(100) if name == "equal" else values, probabilities

    def shares(items):
        terms = terms_of(sale, items, CURVES[curve], cost)
        plan = schedule.solve(*sale, every=EVERY, **terms)
        plain = {"items": items, "turn_away_cost": terms["turn_away_cost"]}

        def in_rounds(count):
            chances = probabilities * replied(terms["delays"], DEADLINE / count)
            return lastcall.rounds.solve(sale[0], chances, rounds=count, **plain).revenue

        expiring = (
            schedule.solve(*sale, every=EVERY, expires_after=n, **terms) for n in (5, 15, 30, 60)
        )
        others = {
            "one_wave": schedule.solve(*sale, every=DEADLINE, **terms).revenue,
            "rounds": max(map(in_rounds, [1, 2, 3, 4, 6, 9, 12, 18, 36])),
            "ten_every_five": schedule.evaluate(
                *sale, fixed_batches(*sale, 10, 5), **terms
            ).revenue,
            "batches": plan.batches.revenue,
            "best_expiry": max(each.revenue for each in expiring),
            "bound": plan.upper_bound,
        }
        assert max(others["one_wave"], others["batches"]) <= plan.revenue * (1 + 1e-9)
        return {key: revenue / plan.revenue for key, revenue in others.items()}

    one, four = benchmark.pedantic(lambda: [shares(1), shares(4)])
    note(**{key: f"{one[key]:.1%} {four[key]:.1%}" for key in one})


@pytest.mark.parametrize("curve", CURVES)
def test_planning_again(benchmark, note, real_data, curve):
    """Simulated sales, with the same replies for a fixed timetable and for one that is renewed."""
    days, size, every = 1000, 60, 15
    values, probabilities = top(*load(real_data, "bank"), size)
    terms = terms_of((values, probabilities), 4, CURVES[curve], 0.5) | {"every": every}
    random, delays = np.random.default_rng(0), CURVES[curve]
    waits = np.interp(random.random((days, size)), np.r_[0, delays.share], np.r_[0, delays.after])
    waits[random.random((days, size)) >= probabilities] = np.inf
    day, customer = np.divmod(np.arange(days * size), size)
    frame = pl.DataFrame({"day": day, "customer": customer})
    frame = frame.with_columns(value=values[customer], probability=probabilities[customer])

    def outcomes(sent):
        """Who has accepted by the deadline, and who of them won."""
        replies = np.where(sent + waits <= DEADLINE, sent + waits, np.inf)
        sold_out = np.sort(replies, axis=1)[:, [3]]
        accepts = np.isfinite(replies) & (sent < sold_out)
        return accepts, accepts & (replies <= sold_out)

    def net(sent):
        accepts, wins = outcomes(sent)
        return wins @ values - terms["turn_away_cost"] * (accepts & ~wins).sum(axis=1)

    def renewed():
        sent = np.full((days, size), np.nan)
        for now in range(0, DEADLINE, every):
            accepts, wins = (each.ravel() for each in outcomes(sent))
            outcome = np.where(wins, "accepted", np.where(accepts, "turned_away", ""))
            replied_at = np.where(accepts, (sent + waits).ravel(), np.nan)
            log = frame.with_columns(sent_at=sent.ravel(), outcome=outcome, replied_at=replied_at)
            log = log.filter(pl.col("sent_at").is_not_nan())
            offer = schedule.solve_table(frame, by="day", log=log, now=now, **terms).offer
            sent[offer.to_numpy().reshape(days, size)] = now
        return net(sent)

    plan = schedule.solve(values, probabilities, **terms)
    fixed = net(np.broadcast_to(plan.send_at, waits.shape))
    gains = (benchmark.pedantic(renewed) - fixed) / plan.revenue
    assert abs(fixed.mean() - plan.revenue) < 4 * fixed.std() / days**0.5
    note(
        gain=gains.mean(), error=gains.std() / days**0.5, bound=plan.upper_bound / plan.revenue - 1
    )
