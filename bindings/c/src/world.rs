//! Making worlds, and their clocks.

use std::mem::MaybeUninit;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sbvm::{Calendar, Engine, World};

use crate::handles::{SbvmProgram, SbvmWorld, Session, WORLDS, with_program, with_world};
use crate::memory::{SbvmText, array, give_one, invalid, required};
use crate::status::{Result, SbvmStatus, guard};
use crate::tick::Ticker;

/// What runs a world's code. All give the same results.
#[repr(u32)]
pub enum SbvmEngine {
    /// The interpreter, until hot code has been compiled on another thread. The default.
    Auto = 0,
    Interpreter = 1,
    /// Machine code, compiled before the first tick that needs it.
    Jit = 2,
}

#[repr(C)]
pub struct SbvmMonth {
    pub name: SbvmText,
    pub season: SbvmText,
    pub days: u32,
}

/// A game's own calendar. Day 0 is the first weekday and the first day of the first month.
#[repr(C)]
pub struct SbvmCalendar {
    pub day_millis: u64,
    pub weekdays: *const SbvmText,
    pub weekday_count: usize,
    pub months: *const SbvmMonth,
    pub month_count: usize,
}

/// A moment in a world's calendar. Names are in lower case.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmDate {
    /// Whole days since day 0.
    pub day: i64,
    pub millis_since_midnight: i64,
    pub weekday: SbvmText,
    pub month: SbvmText,
    pub season: SbvmText,
    /// From 1.
    pub day_of_month: u32,
}

impl SbvmCalendar {
    fn read(&self) -> Result<Calendar> {
        // SAFETY: C lends the calendar's arrays for the call.
        let weekdays = unsafe { array(self.weekdays, self.weekday_count, "weekdays")? };
        // SAFETY: as above.
        let months = unsafe { array(self.months, self.month_count, "months")? };
        let weekdays = weekdays.iter().map(|it| it.read("weekdays"));
        let months =
            months.iter().map(|it| Ok((it.name.read("name")?, it.days, it.season.read("season")?)));
        Ok(Calendar::new(
            Duration::from_millis(self.day_millis),
            weekdays.collect::<Result<Vec<_>>>()?,
            months.collect::<Result<Vec<_>>>()?,
        )?)
    }
}

/// Makes a world with the program's declared entities in it. Its first tick runs `start_millis`
/// after the start of day 0. A null `calendar` is the default one.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_new(
    program: SbvmProgram,
    seed: u64,
    start_millis: u64,
    calendar: Option<&SbvmCalendar>,
    world: Option<&mut MaybeUninit<SbvmWorld>>,
) -> SbvmStatus {
    with_program(program, |program| {
        let handle = required(world, "world")?;
        let calendar = calendar.map(SbvmCalendar::read).transpose()?.unwrap_or_default();
        let builder = World::builder(program).seed(seed).calendar(calendar);
        let world = builder.start(Duration::from_millis(start_millis)).build()?;
        handle.write(WORLDS.add(Arc::new(Mutex::new(Session { world, ticker: Ticker::new() }))));
        Ok(())
    })
}

/// Frees a world and its events. 0 is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_free(world: SbvmWorld) -> SbvmStatus {
    guard(|| WORLDS.remove(world))
}

/// Switches to an SbvmEngine. Running trees go on as they are.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_engine(world: SbvmWorld, engine: u32) -> SbvmStatus {
    with_world(world, |world| {
        let engines = [
            (SbvmEngine::Auto as u32, Engine::Auto),
            (SbvmEngine::Interpreter as u32, Engine::Interpreter),
            (SbvmEngine::Jit as u32, Engine::Jit),
        ];
        let found = engines.iter().find(|it| it.0 == engine);
        Ok(world.set_engine(found.ok_or_else(|| invalid("engine", "is no SbvmEngine"))?.1)?)
    })
}

/// When the next tick runs, since the start of day 0, and how many ticks have run.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_clock(
    world: SbvmWorld,
    millis: Option<&mut MaybeUninit<u64>>,
    ticks: Option<&mut MaybeUninit<u64>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let (millis, ticks) = (required(millis, "millis")?, required(ticks, "ticks")?);
        millis.write(world.now().as_millis() as u64);
        ticks.write(world.ticks());
        Ok(())
    })
}

/// The date at which the next tick runs.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_date(
    world: SbvmWorld,
    date: Option<&mut MaybeUninit<*const SbvmDate>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let now = world.date();
        required(date, "date")?.write(give_one(|arena| {
            Ok(Some(SbvmDate {
                day: now.day,
                millis_since_midnight: now.time.0,
                weekday: arena.text(now.weekday),
                month: arena.text(now.month),
                season: arena.text(now.season),
                day_of_month: now.day_of_month,
            }))
        })?);
        Ok(())
    })
}
