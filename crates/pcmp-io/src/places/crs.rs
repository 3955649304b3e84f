//! Coordinate reference systems, as files declare them.

use geo::Coord;

/// The radius of the sphere on which Web Mercator is defined, in metres.
const MERCATOR_RADIUS: f64 = 6_378_137.0;

/// The codes that Web Mercator has had, from EPSG, Esri and OSGeo.
const WEB_MERCATOR: [u32; 6] = [3857, 3785, 900_913, 102_100, 102_113, 41_001];

/// Mercator and plate carrée maps of the world, whose metres are true only at the equator.
const STRETCHED: [u32; 9] = [3395, 3786, 3832, 4087, 4088, 32_662, 32_663, 54_001, 54_004];

/// Longitudes and latitudes that are in grads.
const IN_GRADS: [u32; 9] = [4807, 4810, 4811, 4816, 4819, 4821, 4901, 4902, 7400];

/// Datums that agree with WGS 84 to about two metres: itself, ETRS89, NAD83, GDA94, GDA2020, JGD2000,
/// JGD2011, SIRGAS 2000, NZGD2000 and CGCS2000.
const LIKE_WGS84: [u32; 11] = [4326, 4979, 4258, 4269, 4283, 7844, 4612, 6668, 4674, 4167, 4490];

/// The codes at which stretches of longitude-latitude systems begin and, in turn, end. Codes of
/// other things than maps lie on either side. From the EPSG Dataset of the IOGP, version 11.022.
const GEOGRAPHIC: &[u32] = &[
    3819, 3825, 3888, 3890, 3906, 3907, 4001, 4026, 4027, 4037, 4040, 4048, 4052, 4056, 4074, 4082,
    4120, 4217, 4218, 4389, 4463, 4467, 4469, 4471, 4472, 4473, 4475, 4484, 4490, 4491, 4555, 4559,
    4600, 4647, 4657, 4766, 4801, 4812, 4813, 4822, 4823, 4825, 4883, 5014, 5132, 5133, 5228, 5234,
    5245, 5247, 5251, 5253, 5263, 5265, 5323, 5325, 5340, 5343, 5353, 5355, 5359, 5361, 5364, 5366,
    5370, 5382, 5392, 5394, 5451, 5452, 5464, 5465, 5467, 5468, 5488, 5490, 5498, 5501, 5524, 5528,
    5545, 5547, 5560, 5562, 5592, 5594, 5628, 5629, 5681, 5682, 5830, 5831, 5885, 5887, 5942, 5943,
    6134, 6136, 6144, 6145, 6207, 6208, 6310, 6312, 6318, 6326, 6349, 6350, 6364, 6366, 6649, 6650,
    6667, 6669, 6696, 6701, 6705, 6707, 6782, 6784, 6881, 6884, 6892, 6893, 6894, 6895, 6917, 6918,
    6979, 6984, 6986, 6991, 7034, 7043, 7072, 7074, 7084, 7089, 7133, 7140, 7372, 7374, 7400, 7401,
    7404, 7405, 7406, 7407, 7408, 7411, 7414, 7415, 7423, 7424, 7657, 7687, 7797, 7799, 7816, 7817,
    7843, 7845, 7880, 7882, 7885, 7887, 7900, 7932, 8042, 8044, 8085, 8087, 8231, 8256, 8349, 8352,
    8360, 8361, 8399, 8432, 8449, 8450, 8542, 8546, 8684, 8686, 8694, 8700, 8817, 8819, 8860, 8903,
    8906, 8908, 8916, 8950, 8972, 9020, 9053, 9141, 9147, 9149, 9152, 9154, 9183, 9185, 9248, 9249,
    9251, 9252, 9253, 9254, 9267, 9268, 9286, 9295, 9299, 9300, 9308, 9310, 9332, 9334, 9364, 9365,
    9372, 9373, 9379, 9385, 9403, 9404, 9422, 9454, 9462, 9471, 9474, 9476, 9500, 9548, 9656, 9658,
    9695, 9697, 9701, 9708, 9723, 9740, 9754, 9759, 9763, 9764, 9776, 9786, 9866, 9867, 9871, 9872,
    9883, 9894, 9907, 9908, 9924, 9925, 9939, 9940, 9948, 9951, 9964, 9965, 9969, 9970, 9974, 9975,
    9989, 10159, 10175, 10179, 10185, 10186, 10191, 10192, 10196, 10197, 10204, 10205, 10209,
    10210, 10214, 10215, 10219, 10220, 10224, 10225, 10229, 10230, 10237, 10238, 10245, 10246,
    10249, 10250, 10252, 10253, 10256, 10257, 10260, 10261, 10265, 10266, 10268, 10269, 10272,
    10273, 10277, 10278, 10283, 10285, 10293, 10306, 10307, 10313, 10318, 10329, 10345, 10415,
    10468, 10469, 10474, 10476, 10486, 10489, 10507, 10508, 10545, 10572, 10605, 10607, 10623,
    10624, 10628, 10629, 10651, 10660, 10670, 10674, 10679, 10687, 20001, 20002, 20033, 20042,
    20043, 20047,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Degrees,
    WebMercator,
    /// A projection whose lengths are far from those on the ground.
    Stretched,
    Projected,
}

#[derive(Clone, Debug)]
pub(super) struct Crs {
    pub(super) kind: Kind,
    /// From EPSG or Esri.
    pub(super) code: Option<u32>,
    pub(super) name: String,
}

impl Crs {
    pub(super) fn of_code(code: u32) -> Result<Self, String> {
        let name = format!("EPSG:{code}");
        let is_esri_geographic = (104_000..105_000).contains(&code);
        let kind = if IN_GRADS.contains(&code) {
            return Err(in_grads(&name));
        } else if WEB_MERCATOR.contains(&code) {
            Kind::WebMercator
        } else if STRETCHED.contains(&code) {
            Kind::Stretched
        } else if GEOGRAPHIC.partition_point(|&end| end <= code) % 2 == 1 || is_esri_geographic {
            Kind::Degrees
        } else {
            Kind::Projected
        };
        Ok(Self { kind, code: Some(code), name })
    }

    /// Reads a name such as `EPSG:25832` or `urn:ogc:def:crs:OGC:1.3:CRS84`, a PROJ string, or the
    /// well-known text of a `.prj` file. `None` if it says nothing that is understood.
    pub(super) fn parse(text: &str) -> Result<Option<Self>, String> {
        let text = text.trim();
        let upper = text.to_uppercase();
        if text.contains('[') {
            return Self::of_wkt(text, &upper);
        }
        let named = |kind| Some(Self { kind, code: None, name: format!("{text:.80}") });
        let is_ogc = ["CRS84", "CRS:84", "CRS83", "CRS27"].iter().any(|name| upper.contains(name));
        let last_number =
            upper.rsplit([':', '/', '#', '=']).next().and_then(|end| end.parse().ok());
        Ok(match last_number {
            _ if is_ogc || upper.contains("+PROJ=LONGLAT") => named(Kind::Degrees),
            _ if upper.contains("+PROJ=MERC") => named(Kind::Stretched),
            _ if upper.contains("+PROJ=") => named(Kind::Projected),
            Some(code) => Some(Self::of_code(code)?),
            None => None,
        })
    }

    fn of_wkt(text: &str, upper: &str) -> Result<Option<Self>, String> {
        let name = format!("{:.80}", text.split('"').nth(1).unwrap_or("an unnamed system"));
        let words: String = upper.chars().filter(char::is_ascii_alphanumeric).collect();
        let has = |parts: &[&str]| parts.iter().any(|part| words.contains(part));
        let kind = if !has(&["PROJCS", "PROJCRS"]) {
            if !has(&["GEOGCS", "GEOGCRS", "GEODCRS"]) {
                return Ok(None);
            } else if has(&["UNITGRAD"]) {
                return Err(in_grads(&name));
            }
            Kind::Degrees
        } else if has(&["PSEUDOMERCATOR", "WEBMERCATOR"]) {
            Kind::WebMercator
        } else if has(&[
            "PROJECTIONMERCATOR",
            "METHODMERCATOR",
            "PLATECARREE",
            "EQUIDISTANTCYL",
            "EQUIRECT",
        ]) {
            Kind::Stretched
        } else {
            Kind::Projected
        };
        let code = own_code(upper).or_else(|| code_of_name(&name));
        Ok(Some(Self { kind, code, name }))
    }

    /// Whether the two are the same, where that can be told.
    pub(super) fn is_same(&self, other: &Self) -> Option<bool> {
        match (self.kind, self.code, other.code) {
            _ if self.kind != other.kind => Some(false),
            (Kind::WebMercator, ..) => Some(true),
            (Kind::Degrees, own, theirs) => {
                let is_usual =
                    |code: Option<u32>| code.is_none_or(|code| LIKE_WGS84.contains(&code));
                (own == theirs || (is_usual(own) && is_usual(theirs))).then_some(true)
            }
            (_, Some(own), Some(theirs)) => Some(own == theirs),
            (_, None, None) => Some(letters(&self.name) == letters(&other.name)),
            _ => (letters(&self.name) == letters(&other.name)).then_some(true),
        }
    }
}

fn in_grads(name: &str) -> String {
    format!("its coordinates are in grads ({name}); convert them with `ogr2ogr -t_srs EPSG:4326`")
}

fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_uppercase()).collect()
}

/// The code in the last part of a well-known text. Those in deeper parts are of units and datums.
fn own_code(upper: &str) -> Option<u32> {
    let (before, last) = upper.strip_suffix(']')?.trim_end().strip_suffix(']')?.rsplit_once('[')?;
    let is_code = before.ends_with("AUTHORITY") || before.ends_with("ID");
    last.rsplit(',').next().filter(|_| is_code)?.trim_matches([' ', '"']).parse().ok()
}

/// Esri's `.prj` files have no code, but the commonest systems can be told by their names.
fn code_of_name(name: &str) -> Option<u32> {
    let name = letters(name);
    let Some((datum, zone)) = name.split_once("UTMZONE") else {
        return match name.as_str() {
            "BRITISHNATIONALGRID" => Some(27_700),
            "GCSNORTHAMERICAN1927" => Some(4267),
            _ => None,
        };
    };
    let (number, hemisphere) = zone.split_at(zone.len().checked_sub(1)?);
    let (zone_zero, zones) = match (datum, hemisphere) {
        ("WGS1984" | "WGS84", "N") => (32_600, 1..=60),
        ("WGS1984" | "WGS84", "S") => (32_700, 1..=60),
        ("ETRS1989" | "ETRS89", "N") => (25_800, 28..=38),
        ("NAD1983" | "NAD83", "N") => (26_900, 1..=23),
        _ => return None,
    };
    number.parse().ok().filter(|zone| zones.contains(zone)).map(|zone: u32| zone_zero + zone)
}

/// The longitude and latitude of a point in Web Mercator.
pub(super) fn from_web_mercator(at: Coord) -> Coord {
    let x = (at.x / MERCATOR_RADIUS).to_degrees();
    Coord { x, y: (at.y / MERCATOR_RADIUS).sinh().atan().to_degrees() }
}
