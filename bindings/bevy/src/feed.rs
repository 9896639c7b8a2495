//! Writes fields from components.

use bevy_ecs::prelude::*;
use sbvm::{ErrorKind, Field, FieldType};

use crate::{Npc, Npcs};

type Bodies<'w, 's, C> = Query<'w, 's, (Entity, Ref<'static, Npc>, Ref<'static, C>)>;

pub(crate) fn system<C: Component, T: FieldType + Send + 'static>(
    name: String,
    read: impl Fn(&C) -> T + Send + Sync + 'static,
) -> impl FnMut(ResMut<'_, Npcs>, Bodies<'_, '_, C>) -> Result {
    let (mut epoch, mut field) = (None, None::<Field<T>>);
    let (mut handles, mut values) = (Vec::new(), Vec::new());
    move |mut npcs, bodies| {
        // A restore or a reload may have changed any value.
        let feeds_all = epoch.replace(npcs.epoch) != Some(npcs.epoch);
        if feeds_all {
            field = None;
            field = Some(npcs.program().field(&name).map_err(BevyError::error)?);
        }
        let Some(field) = field else { return Ok(()) };
        handles.clear();
        values.clear();
        for (body, npc, component) in &bodies {
            if (feeds_all || component.is_changed() || npc.is_changed())
                && !npcs.is_stray(body, *npc)
            {
                handles.push(npc.handle());
                values.push(read(&component));
            }
        }
        if npcs.set_many(&handles, field, &values).is_ok() {
            return Ok(());
        }
        let failures =
            handles.iter().zip(&values).filter_map(|(&it, value)| npcs.set(it, field, value).err());
        let faults = failures
            .filter(|it| !matches!(it.kind(), ErrorKind::StaleEntity | ErrorKind::UnknownName));
        faults.last().map_or(Ok(()), |fault| Err(BevyError::error(fault)))
    }
}
