"""Group one lead's beats into clusters of like shape, and know which is the normal one."""

from micropython import const

from monitor.classify.shape import P_POINTS, BeatTemplate, Complex, P, similarity
from monitor.fixed import clip, log16, ratio

_MOST_CLUSTERS = const(12)
_SIMILAR = const(40)  # The distance within which a beat joins a cluster, before it adapts.
_FAR = const(1024)
_LONE_IDLE_BEATS = const(700)  # About ten minutes; a shape seen once was probably artifact.
_IDLE_BEATS = const(1400)
_MOST_POPULATION = const(255)
_ESTABLISHED = const(8)
_SHARE_STEP = const(512)  # Shares fade by 1/128 a beat, so they sum to 65536.
_TAKEOVER_BEATS = const(12)
_FAST_INTERVAL = const(240)  # Above 90 bpm.
_SLOW_INTERVAL = const(216)  # 100 bpm
_VOTERS = const(24)
_COUNTED_BEATS = const(8)
_ECTOPIC_BEATS = const(3)


class Cluster:
    """Running averages over its beats. Those ending in _q4 are in sixteenths."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.label = "Q"  # Of its latest beat.
        self.template = BeatTemplate()
        self.population = 0
        self.share = 0
        self.idle = 0  # Beats since its last.
        self.width_q4 = 0
        self.spread_q4 = 0
        self.prematurity_q4 = 0  # `ratio` of the interval before its beats to the prediction,
        self.pause_q4 = 0  # and of the one after.
        self.misfit_q4 = 0  # How far those two together are from two normal intervals.
        self.coupling_q4 = 0  # The interval before its beats,
        self.coupling_scatter_q4 = 0  # and how far each is from that, as a `ratio`.
        self.distance_q4 = 0  # From the normal shape, as a feature.
        self.repeating_q4 = 0  # Percent of beats that followed one of its own.
        self.p_steadiness_q4 = 0  # Similarity of each beat's P region to the cluster's.
        self.vote_q4 = 0  # The model's odds on its beats being ventricular.
        self.conducted = 0  # Its beats that were labelled N at 100 bpm or less, up to a few.
        self.ectopic = (
            0  # Those labelled V and faster than the normal rhythm, less those labelled N.
        )
        self.spiked_q4 = 0  # Percent of beats that followed a pacer pulse.

    def absorb(self, beat: Complex, prematurity: int, spiked: bool) -> None:
        self.population = population = clip(self.population + 1, 0, _MOST_POPULATION)
        beats = clip(population, 0, 12)
        self.idle = 0
        if population > 1:
            steadiness = similarity(beat.template.points, self.template.points, P, P_POINTS)
            self.p_steadiness_q4 += ((steadiness << 4) - self.p_steadiness_q4) // beats
        self.template.blend(beat.template, clip(log16(population) >> 4, 0, 3))
        self.width_q4 += ((beat.width << 4) - self.width_q4) // beats
        self.spread_q4 += ((beat.spread << 4) - self.spread_q4) // beats
        self.prematurity_q4 += ((prematurity << 4) - self.prematurity_q4) // beats
        self.spiked_q4 += (1600 * spiked - self.spiked_q4) // beats

    def note_place(self, coupling: int, distance: int, repeated: bool) -> None:
        """Where the beat that was just absorbed stands, in the rhythm and among the shapes."""
        beats = clip(self.population, 0, 12)
        if beats > 1:
            scatter = clip(abs(ratio(coupling << 4, self.coupling_q4)), 0, 48)
            self.coupling_scatter_q4 += ((scatter << 4) - self.coupling_scatter_q4) // (beats - 1)
        self.coupling_q4 += ((coupling << 4) - self.coupling_q4) // beats
        self.distance_q4 += ((distance << 4) - self.distance_q4) // beats
        self.repeating_q4 += (1600 * repeated - self.repeating_q4) // beats

    def note_pause(self, pause: int, misfit: int) -> None:
        beats = clip(self.population, 0, 12)
        self.pause_q4 += ((pause << 4) - self.pause_q4) // beats
        self.misfit_q4 += ((misfit << 4) - self.misfit_q4) // beats

    def note_label(self, label: str, interval: int, sinus_interval: int) -> None:
        self.label = label
        if label == "N":
            self.ectopic = clip(self.ectopic - 1, 0, _COUNTED_BEATS)
            if interval >= _SLOW_INTERVAL:
                self.conducted = clip(self.conducted + 1, 0, _COUNTED_BEATS)
        elif label == "V" and 10 * interval < 9 * sinus_interval:
            self.ectopic = clip(self.ectopic + 1, 0, _COUNTED_BEATS)

    def is_conducted(self) -> bool:
        return self.conducted == _COUNTED_BEATS

    def weigh_in(self, odds: int) -> int:
        """What the earlier beats add to the odds on this one, which joins their vote."""
        vote_q4, voters = self.vote_q4, clip(self.population + 1, 0, _VOTERS)
        self.vote_q4 += ((clip(odds, -96, 96) << 4) - vote_q4) // voters
        return vote_q4 * 3 >> 6

    def is_on_time(self) -> bool:
        return self.population >= _ESTABLISHED and self.prematurity_q4 > -96

    def merit(self) -> int:
        """Its claim to be the normal cluster: common, narrow, on time, with a steady P wave."""
        early = clip(self.prematurity_q4 + 64, -4096, 0) >> 3
        narrow = -(self.width_q4 >> 4) - (log16(self.spread_q4) >> 1)
        return log16(self.share) + early + narrow + (self.p_steadiness_q4 >> 6)

    def dormancy(self) -> int:
        """Its claim to be evicted. Premature shapes are kept twice as long."""
        weight = 8 if self.prematurity_q4 < -256 else 16
        return weight * (self.idle + 60) // min(self.population, 4)


class Clusters:
    """After `match`, the distances are those of the beat that was matched."""

    def __init__(self, lead: int) -> None:
        self.members: list[Cluster] = []
        self.normal: Cluster | None = None
        self.nearest_distance = self.on_time_distance = 0
        self._lead = lead
        self._founded = 0
        self._latest: Cluster | None = None
        self._streak = 0
        self._began_early = False

    def match(self, beat: Complex, normal_distance: int, normal_lag: int) -> "tuple[Cluster, int]":
        """The cluster of a beat, new if none is near enough, and the lag that aligns the two.

        The threshold widens far from the normal shape, and as the catalogue fills.
        """
        nearest, least, lag = None, _FAR, 0
        normal, distance_to = self.normal, beat.distance
        on_time_distance = normal_distance
        threshold = _SIMILAR + clip(normal_distance >> 3, 0, 48)
        for cluster in self.members:
            distance = normal_distance if cluster is normal else distance_to(cluster.template)
            if distance < least:
                nearest, least = cluster, distance
                lag = normal_lag if cluster is normal else beat.last_fit()[0]
            if distance < on_time_distance and cluster.is_on_time():
                on_time_distance = distance
            threshold += 2
        self.nearest_distance, self.on_time_distance = least, on_time_distance
        if nearest and least <= threshold:
            return nearest, lag
        return self._found(), 0

    def count(self, cluster: Cluster, interval: int, prematurity: int) -> None:
        """Age the catalogue by a beat of `cluster`, and choose the normal cluster afresh."""
        normal = self.normal or cluster
        if cluster is not self._latest:
            self._latest, self._streak, self._began_early = cluster, 0, prematurity < -12
        self._streak = clip(self._streak + 1, 0, _TAKEOVER_BEATS)
        wider = cluster.spread_q4 > normal.spread_q4 + (normal.spread_q4 >> 1)
        fast = interval < _FAST_INTERVAL
        ventricular = fast and cluster.ectopic >= _ECTOPIC_BEATS
        ectopic = cluster is not normal and (wider or self._began_early or ventricular)
        if ectopic and fast and cluster.share > normal.share >> 1:
            return  # However long it lasts, an ectopic tachycardia never becomes the normal.
        dormant = None
        for member in self.members:
            share = member.share
            if share >> 7:
                member.share = share - (share >> 7)
            member.idle = idle = member.idle + 1
            if idle > _LONE_IDLE_BEATS and (idle > _IDLE_BEATS or member.population <= 1):
                dormant = member
        cluster.share += _SHARE_STEP
        if self._streak == _TAKEOVER_BEATS and not ectopic and cluster.share < normal.share:
            cluster.share, normal.share = normal.share, cluster.share  # The axis or gain changed.
        if cluster is not normal and not ventricular and cluster.merit() > normal.merit() + 4:
            normal = cluster
        self.normal = normal
        if dormant and dormant is not normal:
            self.members.remove(dormant)

    def _found(self) -> Cluster:
        if len(self.members) == _MOST_CLUSTERS:
            self._evict()
        self._founded = self._founded % 999 + 1
        cluster = Cluster(1000 * self._lead + self._founded)
        self.members.append(cluster)
        return cluster

    def _evict(self) -> None:
        """Drop the most dormant cluster, but never the normal one or the commonest of the rest."""
        others = [cluster for cluster in self.members if cluster is not self.normal]
        others.remove(max(others, key=lambda cluster: cluster.share))
        self.members.remove(max(others, key=Cluster.dormancy))
